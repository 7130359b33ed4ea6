using Tahoe.Core.Shares;
using Tahoe.Foolscap.Banana;
using Tahoe.Foolscap.Calls;

namespace Tahoe.Foolscap.Storage;

/// <summary>Reads immutable shares. It keeps the readers of the latest listings, which spares each read a round trip.</summary>
internal sealed class RemoteReaders(Connection connection, RemoteObject server)
{
    private const int MaxKept = 1024;

    private readonly OrderedDictionary<ShareId, RemoteObject> readers = [];

    public async Task<IReadOnlySet<int>> ListAsync(StorageIndex index, CancellationToken cancellation) => (await FetchAsync(index, cancellation)).Keys.ToHashSet();

    /// <returns>Null if the share is absent.</returns>
    public async Task<ReadOnlyMemory<byte>?> ReadAsync(ShareId share, ByteRange range, CancellationToken cancellation)
    {
        RemoteObject? reader;
        lock (readers)
        {
            reader = readers.GetValueOrDefault(share);
        }

        if (reader is not null)
        {
            try
            {
                return await ReadThroughAsync(reader);
            }
            catch (CallFailedException)
            {
                // The share may have gone since it was listed, or its reader may just have been given back.
                Forget(share, reader);
            }
        }

        if (!(await FetchAsync(share.Index, cancellation)).TryGetValue(share.Number, out reader))
        {
            return null;
        }

        return await ReadThroughAsync(reader);

        Task<ReadOnlyMemory<byte>> ReadThroughAsync(RemoteObject target) =>
            connection.CallAsync(target, "read", [range.Offset, range.Length], answer => answer.AsPiece(range.Length), cancellation);
    }

    private Task<Dictionary<int, RemoteObject>> FetchAsync(StorageIndex index, CancellationToken cancellation) => connection.CallAsync(
        server,
        "get_buckets",
        [index.ToBytes()],
        answer => answer.AsShareTable(Values.AsRemoteObject).ToDictionary(share => share.Key, share => Remember(new(index, share.Key), share.Value)),
        cancellation);

    // A reader that is already kept may be in use, so it stays and only becomes the newest.
    private RemoteObject Remember(ShareId share, RemoteObject offered)
    {
        lock (readers)
        {
            var reader = readers[share] = readers.Remove(share, out var kept) ? kept : offered.Keep();
            if (readers.Count > MaxKept)
            {
                var (oldest, itsReader) = readers.GetAt(0);
                Forget(oldest, itsReader);
            }

            return reader;
        }
    }

    private void Forget(ShareId share, RemoteObject reader)
    {
        lock (readers)
        {
            if (readers.GetValueOrDefault(share) == reader && readers.Remove(share))
            {
                _ = connection.GiveBackAsync(reader);
            }
        }
    }
}
