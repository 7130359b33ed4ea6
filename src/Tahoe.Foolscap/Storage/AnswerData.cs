using Tahoe.Core.Limits;
using Tahoe.Core.Shares;
using Tahoe.Foolscap.Banana;

namespace Tahoe.Foolscap.Storage;

/// <summary>The share data of one answer. The first of it is read at once, so that damage becomes a proper error, and the rest while it is sent.</summary>
internal sealed class AnswerData(IStorageServer storage, ShareKind kind)
{
    private long room = Heap.Part(4096, 2 << 20);

    /// <returns>Null if the share is absent.</returns>
    public async Task<object?> ReadAsync(ShareId share, ByteRange range, CancellationToken cancellation)
    {
        await using var read = await OpenAsync(cancellation);
        if (read is null)
        {
            return null;
        }

        if (read.Length > room)
        {
            return new DeferredBytes(async sending => await OpenAsync(sending) ?? throw Gone());
        }

        room -= read.Length;
        var bytes = new byte[read.Length];
        await read.Content.ReadExactlyAsync(bytes, cancellation);
        return bytes;

        Task<ShareRead?> OpenAsync(CancellationToken token) => storage.OpenReadAsync(kind, share, range.Offset, range.Length, token);
    }

    public static StorageServerException Gone() => new(StorageFailure.Unavailable, "The share is no longer here.");
}
