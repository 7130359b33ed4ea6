using Microsoft.Extensions.Logging;
using Tahoe.Core;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Containers;
using Tahoe.Storage.Corruption;
using Tahoe.Storage.Immutable;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Mutable;
using Tahoe.Storage.Shares;
using Tahoe.Storage.Space;

namespace Tahoe.Storage;

/// <summary>The server core: every rule of Tahoe storage, over any backend and behind any protocol.</summary>
public sealed class StorageServer : IStorageServer, IAsyncDisposable
{
    private readonly IShareBackend backend;
    private readonly LeaseDatabase leases;
    private readonly StorageLimits limits;
    private readonly TimeProvider clock;
    private readonly ILogger logger;
    private readonly IndexLocks locks = new();
    private readonly ShareStore store;
    private readonly SpaceLedger space;
    private readonly ImmutableUploads uploads;
    private readonly MutableSlots slots;
    private readonly AdvisoryLog advisories;

    private StorageServer(IShareBackend backend, LeaseDatabase leases, StorageOptions options, TimeProvider clock, ILogger logger)
    {
        (this.backend, this.leases, limits, this.clock, this.logger) = (backend, leases, options.Limits, clock, logger);
        var table = new UploadTable(limits.UploadsInFlight);
        store = new(backend, leases, logger);
        space = new(backend, options);
        uploads = new(store, table, locks, space, options, clock, logger);
        slots = new(store, table, locks, space, limits);
        advisories = new(leases, limits, clock);
    }

    /// <summary>Opens a server that is ready for requests. It owns the backend and the database, even if this fails.</summary>
    public static async Task<StorageServer> OpenAsync(
        IShareBackend backend, LeaseDatabase leases, StorageOptions options, TimeProvider clock, ILoggerFactory loggers, CancellationToken cancellation)
    {
        var server = new StorageServer(backend, leases, options, clock, loggers.CreateLogger<StorageServer>());
        try
        {
            options.Validate();
            await backend.RemoveDebrisAsync(cancellation);
            await server.store.RecoverAsync(cancellation);
            return server;
        }
        catch
        {
            await server.DisposeAsync();
            throw;
        }
    }

    /// <summary>Does the background work, such as dropping abandoned uploads, and returns when told to stop.</summary>
    public async Task RunAsync(CancellationToken stopping)
    {
        try
        {
            await uploads.ExpireAsync(stopping);
        }
        catch (OperationCanceledException) when (stopping.IsCancellationRequested)
        {
            // This is the one way for it to end.
        }
    }

    public async Task<ServerVersion> GetVersionAsync(CancellationToken cancellation)
    {
        var available = await space.GetAvailableAsync(cancellation);
        return new(Product.FullVersion, Math.Min(available, limits.ImmutableShareSize), limits.MutableShareSize, available);
    }

    /// <remarks>A share with a damaged header is listed under both kinds, and fails when it is read.</remarks>
    public async Task<IReadOnlySet<int>> ListSharesAsync(ShareKind kind, StorageIndex index, CancellationToken cancellation)
    {
        await using var held = await store.OpenAllAsync(index, cancellation);
        var numbers = held.Numbers(kind);
        numbers.UnionWith(held.Damaged);
        return numbers;
    }

    public async Task<ShareRead?> OpenReadAsync(ShareKind kind, ShareId share, long offset, long length, CancellationToken cancellation)
    {
        RequestChecks.ShareNumber(share.Number);
        RequestChecks.Range(new(offset, length));
        if (await store.OpenAsync(share, cancellation) is not { } container)
        {
            return null;
        }

        if (container.Header.Kind != kind)
        {
            await container.DisposeAsync();
            return null;
        }

        var range = container.Header.Clamp(new(offset, length));
        return new(range.Length, new ContainerStream(container, range));
    }

    /// <remarks>A share with a damaged header is in neither set: it is of no use to the uploader, and is never overwritten.</remarks>
    public async Task<Allocation> AllocateAsync(
        StorageIndex index, IReadOnlySet<int> shares, long size, Secret uploadSecret, LeaseSecrets lease, CancellationToken cancellation)
    {
        RequestChecks.NotNegative(size);
        foreach (var number in shares)
        {
            RequestChecks.ShareNumber(number);
        }

        return await uploads.AllocateAsync(index, shares, size, uploadSecret, NewLease(lease), cancellation);
    }

    public async Task<WriteResult> WriteAsync(
        ShareId share, Secret uploadSecret, long offset, ReadOnlyMemory<byte> data, CancellationToken cancellation)
    {
        RequestChecks.ShareNumber(share.Number);
        RequestChecks.NotNegative(offset);
        return await uploads.WriteAsync(share, uploadSecret, offset, data, cancellation);
    }

    public async Task<AbortOutcome> AbortAsync(ShareId share, Secret uploadSecret, CancellationToken cancellation)
    {
        RequestChecks.ShareNumber(share.Number);
        return await uploads.AbortAsync(share, uploadSecret, cancellation);
    }

    public async Task<SlotResult> ReadTestWriteAsync(
        StorageIndex index,
        Secret writeEnabler,
        LeaseSecrets lease,
        IReadOnlyDictionary<int, ShareChange> changes,
        IReadOnlyList<ByteRange> reads,
        CancellationToken cancellation)
    {
        RequestChecks.SlotRequest(writeEnabler, changes, reads, limits);
        return await slots.ReadTestWriteAsync(index, writeEnabler, NewLease(lease), changes, reads, cancellation);
    }

    public async Task<bool> AddLeaseAsync(StorageIndex index, LeaseSecrets lease, CancellationToken cancellation)
    {
        var renewal = NewLease(lease);
        using var turn = await locks.EnterAsync(index, cancellation);
        await using var held = await store.OpenAllAsync(index, cancellation);
        await store.RenewAsync(index, held, held.Intact.Keys, renewal);
        return !held.IsEmpty;
    }

    public async Task<bool> AdviseCorruptAsync(ShareKind kind, ShareId share, string reason, CancellationToken cancellation)
    {
        RequestChecks.ShareNumber(share.Number);
        if (!(await ListSharesAsync(kind, share.Index, cancellation)).Contains(share.Number))
        {
            return false;
        }

        logger.CorruptionAdvised(share);
        await advisories.AddAsync(kind, share, reason);
        return true;
    }

    /// <summary>Drops unfinished uploads, then closes the database and the backend.</summary>
    public async ValueTask DisposeAsync()
    {
        await uploads.DisposeAsync();
        await leases.DisposeAsync();
        await backend.DisposeAsync();
    }

    private Lease NewLease(LeaseSecrets secrets)
    {
        RequestChecks.LeaseSecret(secrets);
        return Lease.Starting(clock.GetUtcNow(), Lease.AnonymousAccount, secrets);
    }
}
