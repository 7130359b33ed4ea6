using Tahoe.Core.Shares;

namespace Tahoe.Storage.Backends;

/// <summary>A plain store of blobs, one per share. It knows nothing of what they hold.</summary>
/// <remarks>
/// Every member may be called concurrently. A failure is a <see cref="StorageServerException"/> and never looks like
/// an absent blob: <see cref="StorageFailure.Unavailable"/> for an outage, <see cref="StorageFailure.NoSpace"/> for a
/// full store, and otherwise <see cref="StorageFailure.Broken"/>.
/// </remarks>
public interface IShareBackend : IAsyncDisposable
{
    /// <summary>Whether requests cost enough that a complete lease database should answer look-ups instead.</summary>
    bool IsRemote => false;

    /// <returns>The numbers of the shares under the index, ascending.</returns>
    ValueTask<IReadOnlyList<int>> ListAsync(StorageIndex index, CancellationToken cancellation);

    /// <summary>Walks the store in the order object stores list: by the index's text, ordinally, then by number.</summary>
    /// <param name="after">Where to resume, or null for the start. That share need not exist.</param>
    IAsyncEnumerable<StoredBlob> WalkAsync(ShareId? after, CancellationToken cancellation);

    /// <returns>Null if the share is absent.</returns>
    ValueTask<IBlobReader?> OpenAsync(ShareId share, CancellationToken cancellation);

    /// <summary>Starts a blob of exactly <paramref name="length"/> bytes, which stays invisible until it is committed.</summary>
    ValueTask<IBlobWriter> CreateAsync(ShareId share, long length, CancellationToken cancellation);

    /// <summary>Removes a blob durably. An absent one is no error.</summary>
    ValueTask DeleteAsync(ShareId share, CancellationToken cancellation);

    /// <summary>Bytes that still fit. What has been written to uncommitted blobs counts as used.</summary>
    /// <returns>Null if the store has no known limit.</returns>
    ValueTask<long?> GetFreeSpaceAsync(CancellationToken cancellation);

    /// <summary>Reads one of the few small blobs that the store holds beside its shares. Walks never show them.</summary>
    /// <param name="name">One of <see cref="StoreNotes"/>.</param>
    /// <returns>Null if it was never written. A missing directory, bucket or schema is a failure.</returns>
    ValueTask<byte[]?> ReadNoteAsync(string name, CancellationToken cancellation);

    /// <summary>Creates or replaces a note, atomically and durably.</summary>
    ValueTask WriteNoteAsync(string name, ReadOnlyMemory<byte> content, CancellationToken cancellation);

    /// <summary>Makes these shares' presence or absence durable, where a commit or deletion may have shown and then failed.</summary>
    /// <remarks>A store that shows only what is durable has nothing to do. A wrapper must pass the call on.</remarks>
    ValueTask FlushAsync(IReadOnlyCollection<ShareId> shares, CancellationToken cancellation);

    /// <summary>Discards what unfinished writes left behind, except those of this instance's open writers.</summary>
    /// <remarks>Only the store's one server calls this: at start, and once per crawl. Merely opening a store must discard nothing.</remarks>
    ValueTask RemoveDebrisAsync(CancellationToken cancellation);
}

public readonly record struct StoredBlob(ShareId Share, long Length);

/// <summary>One version of a blob. Once that is replaced or deleted, a read gives the old bytes or fails.</summary>
/// <remarks>It may be disposed more than once.</remarks>
public interface IBlobReader : IAsyncDisposable
{
    long Length { get; }

    /// <summary>Fills all of <paramref name="buffer"/> from a range that lies within the blob.</summary>
    ValueTask ReadAsync(long offset, Memory<byte> buffer, CancellationToken cancellation);
}

/// <summary>A blob being written, by one call at a time. What has been written can be read back until the commit.</summary>
/// <remarks>Disposal without a commit discards the blob, and so does a crash. After a failure only disposal is allowed, and that never fails.</remarks>
public interface IBlobWriter : IBlobReader
{
    /// <remarks>
    /// Ranges come in any order, but each byte is written exactly once, so a remote store can send a part as soon as it is full.
    /// </remarks>
    ValueTask WriteAsync(long offset, ReadOnlyMemory<byte> data, CancellationToken cancellation);

    /// <summary>Publishes the blob in place of any earlier one.</summary>
    /// <remarks>
    /// Atomic: readers find a whole old or a whole new blob, even after a crash or a race.
    /// Durable: once this returns, the blob survives power loss. After a failure either blob may be there.
    /// </remarks>
    ValueTask CommitAsync(CancellationToken cancellation);
}
