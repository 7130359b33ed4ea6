using System.Collections.Immutable;
using Tahoe.Storage.Instruments;

namespace Tahoe.Node.Servers.Figures;

internal sealed record OperationRate(string Operation, double PerSecond, double MeanSeconds, long Errors);

/// <param name="Operations">Only those that occurred.</param>
internal sealed record RequestPeriod(DateTimeOffset EndedAt, IReadOnlyList<OperationRate> Operations);

/// <summary>A server's request rates over the last hour, for those who have no Prometheus.</summary>
internal sealed class RecentRequests(Func<IReadOnlyList<OperationTimes>> read, TimeProvider clock)
{
    public static readonly TimeSpan Period = TimeSpan.FromSeconds(30);

    private const int Kept = 120;

    private volatile ImmutableList<RequestPeriod> periods = [];

    /// <summary>Oldest first.</summary>
    public IReadOnlyList<RequestPeriod> Periods => periods;

    public async Task RunAsync(CancellationToken stopping)
    {
        using var timer = new PeriodicTimer(Period, clock);
        var (before, began) = (read(), clock.GetTimestamp());
        while (await timer.WaitForNextTickAsync(stopping))
        {
            var (after, ended) = (read(), clock.GetTimestamp());
            var seconds = clock.GetElapsedTime(began, ended).TotalSeconds;
            var rates = before.Zip(after, (old, now) => (now.Name, Count: now.Count - old.Count, Took: now.Seconds - old.Seconds, Errors: now.Errors - old.Errors))
                .Where(change => change.Count > 0 && seconds > 0)
                .Select(change => new OperationRate(change.Name, change.Count / seconds, change.Took / change.Count, change.Errors));
            periods = (periods.Count < Kept ? periods : periods.RemoveAt(0)).Add(new(clock.GetUtcNow(), [.. rates]));
            (before, began) = (after, ended);
        }
    }
}
