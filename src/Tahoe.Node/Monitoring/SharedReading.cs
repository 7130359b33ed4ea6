namespace Tahoe.Node.Monitoring;

/// <summary>Asks something that may be slow or stuck. Callers share one attempt, so no number of them adds to its load.</summary>
/// <param name="freshFor">How long an outcome serves later callers too.</param>
internal sealed class SharedReading<T>(Func<CancellationToken, Task<T>> read, TimeSpan freshFor, TimeProvider clock)
{
    // Half of what Prometheus waits for a scrape by default.
    private static readonly TimeSpan Limit = TimeSpan.FromSeconds(5);

    private readonly Lock gate = new();
    private Task<T>? attempt;
    private long endedAt;

    /// <exception cref="TimeoutException">There was no answer in time.</exception>
    public Task<T> GetAsync(CancellationToken cancellation)
    {
        lock (gate)
        {
            if (attempt is null || (attempt.IsCompleted && clock.GetElapsedTime(endedAt) >= freshFor))
            {
                // A dead disk blocks its thread and heeds no token.
                attempt = Task.Run(AttemptAsync, CancellationToken.None);
            }

            return attempt.WaitAsync(Limit, clock, cancellation);
        }
    }

    private async Task<T> AttemptAsync()
    {
        using var deadline = new CancellationTokenSource(Limit, clock);
        try
        {
            return await read(deadline.Token);
        }
        catch (OperationCanceledException) when (deadline.IsCancellationRequested)
        {
            throw new TimeoutException();
        }
        finally
        {
            endedAt = clock.GetTimestamp();
        }
    }
}
