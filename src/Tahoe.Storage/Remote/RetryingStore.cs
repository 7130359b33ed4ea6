namespace Tahoe.Storage.Remote;

/// <summary>Bounds each request in time, repeats it through a short outage, and then fails as a backend must.</summary>
internal sealed class RetryingStore(IObjectStore inner, TimeSpan patience, TimeProvider clock) : StoreDecorator(inner)
{
    private const int SlowestBytesPerSecond = 256 * 1024;

    private static readonly TimeSpan LongestSilence = TimeSpan.FromSeconds(15);
    private static readonly TimeSpan LongestLabour = TimeSpan.FromMinutes(5);

    private readonly IObjectStore probed = inner;

    protected override Task<T> SendAsync<T>(StoreRequest request, Func<CancellationToken, Task<T>> send, CancellationToken cancellation)
    {
        // Joining or deleting a huge object carries no bytes, but takes the store time.
        var laborious = request.Kind is RequestKind.Complete or RequestKind.Delete && ObjectKeys.IsShare(request.Key);
        var limit = laborious ? LongestLabour : LongestSilence + TimeSpan.FromSeconds(request.Bytes / SlowestBytesPerSecond);
        return Retries.RunAsync(Name, () => AttemptAsync(laborious ? token => WhileAliveAsync(send, token) : send, limit, cancellation), patience, clock, cancellation, limit);
    }

    private async Task<T> AttemptAsync<T>(Func<CancellationToken, Task<T>> send, TimeSpan limit, CancellationToken cancellation)
    {
        using var timeout = new CancellationTokenSource(limit, clock);
        await using var link = cancellation.Register(timeout.Cancel);
        try
        {
            return await send(timeout.Token);
        }
        catch (Exception error) when (error is OperationCanceledException || (error is StoreException && timeout.IsCancellationRequested))
        {
            cancellation.ThrowIfCancellationRequested();
            throw new StoreException(StoreProblem.Endpoint, "no answer in time");
        }
    }

    /// <summary>Waits for a request only as long as the store answers small ones.</summary>
    private async Task<T> WhileAliveAsync<T>(Func<CancellationToken, Task<T>> send, CancellationToken cancellation)
    {
        using var abandoned = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var sending = send(abandoned.Token);
        while (!await EndsSoonAsync(sending))
        {
            try
            {
                await AttemptAsync(token => probed.ReadSmallAsync(ObjectKeys.Knock, token), LongestSilence, cancellation);
            }
            catch (StoreException error)
            {
                // Any answer, even a refusal, is a sign of life.
                await (error.Problem == StoreProblem.Endpoint ? abandoned.CancelAsync() : Task.CompletedTask);
            }
        }

        return await sending;
    }

    private async Task<bool> EndsSoonAsync(Task request)
    {
        await request.WaitAsync(LongestSilence, clock).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return request.IsCompleted;
    }
}
