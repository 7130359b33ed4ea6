using System.Threading.RateLimiting;

namespace Tahoe.Budgets;

/// <summary>Memory that requests take turns to use. No more can wait than there are connections.</summary>
/// <remarks>Compiled into both Network and Web, which share no project that has ASP.NET.</remarks>
internal sealed class MemoryBudget(long totalBytes, TimeProvider clock) : IDisposable
{
    private static readonly TimeSpan StandstillLimit = TimeSpan.FromSeconds(30);

    private readonly ConcurrencyLimiter kibibytes = new(new() { PermitLimit = (int)(totalBytes >> 10), QueueLimit = int.MaxValue });

    public bool IsContended => Figures.CurrentQueuedCount > 0;

    public long FreeBytes => Figures.CurrentAvailablePermits << 10;

    private RateLimiterStatistics Figures => kibibytes.GetStatistics()!;

    public IDisposable? TryTake(long bytes) => kibibytes.AttemptAcquire(Permits(bytes)) is { IsAcquired: true } grant ? grant : null;

    /// <returns>Null if the queue has stopped moving.</returns>
    public async ValueTask<IDisposable?> TakeAsync(long bytes, CancellationToken cancellation)
    {
        if (TryTake(bytes) is { } free)
        {
            return free;
        }

        using var givingUp = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var waiting = kibibytes.AcquireAsync(Permits(bytes), givingUp.Token).AsTask();
        for (long served = -1; !waiting.IsCompleted && served != (served = Figures.TotalSuccessfulLeases);)
        {
            await ((Task)waiting).WaitAsync(StandstillLimit, clock, CancellationToken.None).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        await givingUp.CancelAsync();
        try
        {
            return await waiting is { IsAcquired: true } grant ? grant : null;
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            return null;
        }
    }

    public void Dispose() => kibibytes.Dispose();

    private int Permits(long bytes) => (int)(Math.Min(bytes, totalBytes) >> 10);
}
