namespace Tahoe.Storage.Remote;

/// <summary>Bounds each request in time, repeats it through a short outage, and then fails as a backend must.</summary>
internal sealed class RetryingStore(IObjectStore inner, TimeSpan patience, TimeProvider clock) : StoreDecorator(inner)
{
    private const int SlowestBytesPerSecond = 256 * 1024;

    protected override Task<T> SendAsync<T>(StoreRequest request, Func<CancellationToken, Task<T>> send, CancellationToken cancellation) =>
        Retries.RunAsync(Name, () => AttemptAsync(request, send, cancellation), patience, clock, cancellation);

    private async Task<T> AttemptAsync<T>(StoreRequest request, Func<CancellationToken, Task<T>> send, CancellationToken cancellation)
    {
        // Joining or deleting a huge object carries no bytes, but takes the store time.
        var limit = request.Kind is RequestKind.Complete or RequestKind.Delete && ObjectKeys.IsShare(request.Key)
            ? TimeSpan.FromMinutes(5)
            : TimeSpan.FromSeconds(15 + (request.Bytes / SlowestBytesPerSecond));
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
}
