namespace Tahoe.Storage.Remote;

/// <summary>Lets a request change what the store shows only while this process holds the lock.</summary>
/// <param name="writerLock">Null for a process that only looks.</param>
internal sealed class FencedStore(IObjectStore inner, WriterLock? writerLock) : StoreDecorator(inner)
{
    protected override async Task<T> SendAsync<T>(StoreRequest request, Func<CancellationToken, Task<T>> send, CancellationToken cancellation)
    {
        if (request.Kind is not (RequestKind.Put or RequestKind.Complete or RequestKind.Delete or RequestKind.Abort))
        {
            return await send(cancellation);
        }

        await (writerLock ?? throw new InvalidOperationException("The store was opened for reading.")).ConfirmAsync(cancellation);
        var result = await send(cancellation);

        // A slow request may have landed after a successor began, and must then not be acknowledged.
        await writerLock.ConfirmAsync(cancellation);
        return result;
    }
}
