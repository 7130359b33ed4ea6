using Tahoe.Core.Secrets;

namespace Tahoe.Core.Shares;

/// <summary>The one contract between client and server: the server core implements it, and each protocol carries it.</summary>
/// <remarks>
/// Expected outcomes are return values. Anything else is a <see cref="StorageServerException"/>, and never
/// looks like an absent share. Buffers passed in are not touched once the returned task has ended.
/// </remarks>
public interface IStorageServer
{
    Task<ServerVersion> GetVersionAsync(CancellationToken cancellation);

    /// <summary>Lists complete shares only.</summary>
    Task<IReadOnlySet<int>> ListSharesAsync(ShareKind kind, StorageIndex index, CancellationToken cancellation);

    /// <summary>Opens up to <paramref name="length"/> bytes of a share, stopping at its end.</summary>
    /// <remarks>The bytes all come from one version of a mutable share.</remarks>
    /// <returns>Null if the share is absent.</returns>
    Task<ShareRead?> OpenReadAsync(ShareKind kind, ShareId share, long offset, long length, CancellationToken cancellation);

    /// <summary>Reserves room for immutable shares of <paramref name="size"/> bytes each, and leases those already held.</summary>
    /// <remarks>
    /// A share that does not fit, or that someone else is uploading, is in neither set of the result.
    /// Repeating a call with the same upload secret is safe.
    /// </remarks>
    Task<Allocation> AllocateAsync(
        StorageIndex index, IReadOnlySet<int> shares, long size, Secret uploadSecret, LeaseSecrets lease, CancellationToken cancellation);

    /// <summary>Writes part of an allocated share. Parts may come in any order, at once, and more than once.</summary>
    /// <remarks>The share becomes visible with its last missing byte, and is durable once that call returns.</remarks>
    Task<WriteResult> WriteAsync(ShareId share, Secret uploadSecret, long offset, ReadOnlyMemory<byte> data, CancellationToken cancellation);

    /// <summary>Forgets an unfinished upload. It never removes a complete share.</summary>
    Task<AbortOutcome> AbortAsync(ShareId share, Secret uploadSecret, CancellationToken cancellation);

    /// <summary>Tests a mutable slot's shares and, only if every test passes, changes them durably.</summary>
    /// <remarks>Calls on one slot take turns. After a crash each share is wholly old or wholly new.</remarks>
    /// <param name="reads">Ranges to read from every share of the slot, as it was before the changes.</param>
    Task<SlotResult> ReadTestWriteAsync(
        StorageIndex index,
        Secret writeEnabler,
        LeaseSecrets lease,
        IReadOnlyDictionary<int, ShareChange> changes,
        IReadOnlyList<ByteRange> reads,
        CancellationToken cancellation);

    /// <summary>Adds or renews a lease on every share under the index.</summary>
    /// <returns>False if there is no such share.</returns>
    Task<bool> AddLeaseAsync(StorageIndex index, LeaseSecrets lease, CancellationToken cancellation);

    /// <summary>Tells the operator that a share failed a client's checks.</summary>
    /// <returns>False if the share is absent.</returns>
    Task<bool> AdviseCorruptAsync(ShareKind kind, ShareId share, string reason, CancellationToken cancellation);
}
