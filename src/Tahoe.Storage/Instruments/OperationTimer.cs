using Tahoe.Core.Shares;

namespace Tahoe.Storage.Instruments;

/// <summary>Counts and times one kind of operation. Recording allocates nothing; sorting is left to whoever reads.</summary>
internal sealed class OperationTimer(string name, TimeProvider clock)
{
    private const int Window = 1000;

    private static readonly double[] Limits = [0.0001, 0.00025, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60];

    private readonly Lock gate = new();
    private readonly long[] buckets = new long[Limits.Length + 1];
    private readonly double secondsPerTick = 1.0 / clock.TimestampFrequency;
    private double[]? latest;
    private long count;
    private long errors;
    private double seconds;

    public long Now => clock.GetTimestamp();

    /// <summary>Whether the server is to blame, as opposed to a caller who hung up or asked for something wrong.</summary>
    public static bool IsFault(Exception error) => error switch
    {
        StorageServerException refusal => refusal.Failure is StorageFailure.Unavailable or StorageFailure.Broken or StorageFailure.NoSpace,
        _ => error is not OperationCanceledException,
    };

    /// <param name="ticks">A difference between readings of <see cref="Now"/>.</param>
    public void Record(long ticks, bool failed = false)
    {
        var (took, bucket) = (ticks * secondsPerTick, 0);
        while (bucket < Limits.Length && took > Limits[bucket])
        {
            bucket++;
        }

        lock (gate)
        {
            (latest ??= new double[Window])[count++ % Window] = took;
            buckets[bucket]++;
            seconds += took;
            errors += failed ? 1 : 0;
        }
    }

    public async ValueTask<T> TimeAsync<T>(Func<ValueTask<T>> operation)
    {
        var (started, failed) = (Now, false);
        try
        {
            return await operation();
        }
        catch (Exception error) when (IsFault(error))
        {
            failed = true;
            throw;
        }
        finally
        {
            Record(Now - started, failed);
        }
    }

    public async ValueTask TimeAsync(Func<ValueTask> operation)
    {
        var (started, failed) = (Now, false);
        try
        {
            await operation();
        }
        catch (Exception error) when (IsFault(error))
        {
            failed = true;
            throw;
        }
        finally
        {
            Record(Now - started, failed);
        }
    }

    public OperationTimes Read(bool withLatest)
    {
        lock (gate)
        {
            var within = 0L;
            return new(
                name,
                count,
                errors,
                seconds,
                [.. Limits.Select((limit, bucket) => (limit, within += buckets[bucket]))],
                withLatest && latest is not null ? latest[..(int)Math.Min(count, Window)] : []);
        }
    }
}

/// <summary>One kind of operation since the server started.</summary>
/// <param name="Errors">Those that failed through a fault of the server or its store. They are part of the count.</param>
/// <param name="Seconds">The time that all of them took.</param>
/// <param name="Histogram">How many took no longer than each limit.</param>
/// <param name="Latest">The seconds that the last 1,000 took, in no order.</param>
public sealed record OperationTimes(
    string Name, long Count, long Errors, double Seconds, IReadOnlyList<(double Limit, long Count)> Histogram, IReadOnlyList<double> Latest);
