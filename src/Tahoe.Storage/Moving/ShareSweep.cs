using Tahoe.Storage.Backends;

namespace Tahoe.Storage.Moving;

/// <summary>How far a pass over every share has come.</summary>
public readonly record struct SweepProgress(string Stage, long Bytes, long TotalBytes);

/// <param name="Parallelism">Shares worked on at once.</param>
/// <param name="Progress">May be called from several threads.</param>
public sealed record ShareSweep(int Parallelism, Action<SweepProgress> Progress)
{
    /// <param name="work">Is given a share, and a way to tell of each piece of it that is done.</param>
    /// <returns>The number of shares.</returns>
    internal async Task<long> RunAsync(
        string stage, IShareBackend backend, Func<StoredBlob, Action<long>, CancellationToken, Task> work, CancellationToken cancellation)
    {
        var (shares, total, done) = (0L, 0L, 0L);
        await foreach (var blob in backend.WalkAsync(after: null, cancellation))
        {
            (shares, total) = (shares + 1, total + blob.Length);
        }

        void Advance(long bytes) => Progress(new(stage, Interlocked.Add(ref done, bytes), total));

        Advance(0);
        await Parallel.ForEachAsync(
            backend.WalkAsync(after: null, cancellation),
            new ParallelOptions { MaxDegreeOfParallelism = Parallelism, CancellationToken = cancellation },
            async (blob, token) =>
            {
                var told = 0L;
                await work(blob, bytes =>
                {
                    bytes = Math.Min(bytes, blob.Length - told);
                    told += bytes;
                    Advance(bytes);
                }, token);
                Advance(blob.Length - told);
            });
        return shares;
    }
}
