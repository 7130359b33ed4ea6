using Tahoe.Core.Accounts;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;

namespace Tahoe.Storage.Accounts;

/// <summary>The server as one account sees it.</summary>
internal sealed class AccountStorage(StorageServer server, QuotaLedger quotas, Allowance allowance) : IStorageServer
{
    public async Task<ServerVersion> GetVersionAsync(CancellationToken cancellation)
    {
        var (version, left) = (await server.GetVersionAsync(cancellation), await quotas.GetAvailableAsync(allowance, cancellation));
        return version with { MaximumImmutableShareSize = Math.Min(version.MaximumImmutableShareSize, left), AvailableSpace = Math.Min(version.AvailableSpace, left) };
    }

    public async Task<IReadOnlySet<int>> ListSharesAsync(ShareKind kind, StorageIndex index, CancellationToken cancellation) =>
        await For(index).ListSharesAsync(kind, index, cancellation);

    public async Task<ShareRead?> OpenReadAsync(ShareKind kind, ShareId share, long offset, long length, CancellationToken cancellation) =>
        await For(share.Index).OpenReadAsync(kind, share, offset, length, cancellation);

    public async Task<Allocation> AllocateAsync(StorageIndex index, IReadOnlySet<int> shares, long size, Secret uploadSecret, LeaseSecrets lease, CancellationToken cancellation) =>
        await For(index).AllocateAsync(allowance, index, shares, size, uploadSecret, lease, cancellation);

    public async Task<WriteResult> WriteAsync(ShareId share, Secret uploadSecret, long offset, ReadOnlyMemory<byte> data, CancellationToken cancellation) =>
        await For(share.Index).WriteAsync(share, uploadSecret, offset, data, cancellation);

    public async Task<AbortOutcome> AbortAsync(ShareId share, Secret uploadSecret, CancellationToken cancellation) =>
        await For(share.Index).AbortAsync(share, uploadSecret, cancellation);

    public async Task<SlotResult> ReadTestWriteAsync(
        StorageIndex index, Secret writeEnabler, LeaseSecrets lease, IReadOnlyDictionary<int, ShareChange> changes, IReadOnlyList<ByteRange> reads, CancellationToken cancellation) =>
        await For(index).ReadTestWriteAsync(allowance, index, writeEnabler, lease, changes, reads, cancellation);

    public async Task<bool> AddLeaseAsync(StorageIndex index, LeaseSecrets lease, CancellationToken cancellation) =>
        await For(index).AddLeaseAsync(allowance, index, lease, cancellation);

    public async Task<bool> AdviseCorruptAsync(ShareKind kind, ShareId share, string reason, CancellationToken cancellation) =>
        await For(share.Index).AdviseCorruptAsync(kind, share, reason, cancellation);

    private StorageServer For(StorageIndex index) =>
        (allowance.Index ?? index) == index ? server : throw new StorageServerException(StorageFailure.Prohibited, "The card is for another storage index.");
}
