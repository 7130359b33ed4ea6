namespace Tahoe.Storage.Remote;

internal enum RequestKind
{
    CreateContainer,
    List,
    Read,
    Put,
    Delete,
    BeginUpload,
    PutPart,
    Complete,
    Abort,
    ListUploads,
}

/// <param name="Bytes">The most that it carries.</param>
internal readonly record struct StoreRequest(RequestKind Kind, string Key, long Bytes = 0);

/// <summary>Passes every request of a store through one method.</summary>
internal abstract class StoreDecorator(IObjectStore inner) : IObjectStore
{
    public string Name => inner.Name;

    public int MaxParts => inner.MaxParts;

    public Task<bool> CreateContainerAsync(CancellationToken cancellation) =>
        SendAsync(new(RequestKind.CreateContainer, ""), inner.CreateContainerAsync, cancellation);

    public Task<ObjectPage> ListAsync(string prefix, string? after, string? page, CancellationToken cancellation) =>
        SendAsync(new(RequestKind.List, prefix), token => inner.ListAsync(prefix, after, page, token), cancellation);

    public Task<ObjectVersion?> ReadAsync(string key, long offset, Memory<byte> buffer, CancellationToken cancellation) =>
        SendAsync(new(RequestKind.Read, key, buffer.Length), token => inner.ReadAsync(key, offset, buffer, token), cancellation);

    public Task PutAsync(string key, Stream content, CancellationToken cancellation) =>
        SendAsync(new(RequestKind.Put, key, content.Length), token => Done(inner.PutAsync(key, Rewound(content), token)), cancellation);

    public Task DeleteAsync(string key, CancellationToken cancellation) =>
        SendAsync(new(RequestKind.Delete, key), token => Done(inner.DeleteAsync(key, token)), cancellation);

    public Task<PartedUpload> BeginUploadAsync(string key, CancellationToken cancellation) =>
        SendAsync(new(RequestKind.BeginUpload, key), token => inner.BeginUploadAsync(key, token), cancellation);

    public Task<string> PutPartAsync(PartedUpload upload, int number, long offset, Stream content, CancellationToken cancellation) => SendAsync(
        new(RequestKind.PutPart, upload.Key, content.Length), token => inner.PutPartAsync(upload, number, offset, Rewound(content), token), cancellation);

    public Task CompleteAsync(PartedUpload upload, IReadOnlyList<string> receipts, long length, CancellationToken cancellation) =>
        SendAsync(new(RequestKind.Complete, upload.Key), token => Done(inner.CompleteAsync(upload, receipts, length, token)), cancellation);

    public Task AbortAsync(PartedUpload upload, CancellationToken cancellation) =>
        SendAsync(new(RequestKind.Abort, upload.Key), token => Done(inner.AbortAsync(upload, token)), cancellation);

    public Task<IReadOnlyList<PartedUpload>> ListUploadsAsync(string prefix, CancellationToken cancellation) =>
        SendAsync(new(RequestKind.ListUploads, prefix), token => inner.ListUploadsAsync(prefix, token), cancellation);

    public ValueTask DisposeAsync() => inner.DisposeAsync();

    protected abstract Task<T> SendAsync<T>(StoreRequest request, Func<CancellationToken, Task<T>> send, CancellationToken cancellation);

    private static Stream Rewound(Stream content)
    {
        content.Position = 0;
        return content;
    }

    private static async Task<bool> Done(Task request)
    {
        await request;
        return true;
    }
}
