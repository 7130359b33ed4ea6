using Microsoft.Extensions.Logging;
using Tahoe.Core;
using Tahoe.Core.Accounts;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Storage.Accounts;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Background;
using Tahoe.Storage.Containers;
using Tahoe.Storage.Corruption;
using Tahoe.Storage.Crawling;
using Tahoe.Storage.Expiry;
using Tahoe.Storage.Immutable;
using Tahoe.Storage.Instruments;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Mutable;
using Tahoe.Storage.Remote;
using Tahoe.Storage.Reports;
using Tahoe.Storage.Shares;
using Tahoe.Storage.Space;

namespace Tahoe.Storage;

/// <summary>The server core: every rule of Tahoe storage, over any backend and behind any protocol.</summary>
public sealed class StorageServer : IStorageServer, IAsyncDisposable
{
    private readonly IShareBackend backend;
    private readonly LeaseDatabase leases;
    private readonly StorageLimits limits;
    private readonly IBlacklist? blacklist;
    private readonly LeaseClock leaseClock;
    private readonly ILogger logger;
    private readonly IndexLocks locks = new();
    private readonly ShareStore store;
    private readonly SpaceLedger space;
    private readonly AccountBook book;
    private readonly QuotaLedger quotas;
    private readonly ImmutableUploads uploads;
    private readonly MutableSlots slots;
    private readonly Reconciler reconciler;
    private readonly LeaseEpochs epochs;
    private readonly CorruptionLog advisories;

    private StorageServer(IShareBackend backend, LeaseDatabase leases, StorageOptions options, TimeProvider clock, ILogger logger)
    {
        Instruments = new(clock);
        if (backend is RemoteBackend remote)
        {
            Instruments.Backend = remote.Requests.Timers;
        }
        else
        {
            var timed = new TimedBackend(backend, clock);
            (backend, Instruments.Backend) = (timed, timed.Timers);
        }

        (this.backend, this.leases, limits, blacklist, this.logger) = (backend, leases, options.Limits, options.Blacklist, logger);
        var table = new UploadTable(limits.UploadsInFlight);
        leaseClock = new(clock, options.Expiry.LongestLease);
        store = new(backend, leases, leaseClock, Instruments, clock, logger);
        space = new(backend, leases, options, clock);
        epochs = new(backend, leases, leaseClock, logger);
        book = new(backend);
        quotas = new(book, leases, options, leaseClock, clock);
        uploads = new(store, table, locks, space, quotas, options, leaseClock, Instruments, clock, logger);
        slots = new(store, table, locks, space, quotas, limits);
        advisories = new(leases, CorruptionSource.Client, limits, clock);
        reconciler = new(store, backend, table, locks, clock);
        Crawler = new(backend, leases, reconciler, leaseClock, options, clock, logger);
        Expirer = new(store, reconciler, leases, epochs, space, table, locks, book, leaseClock, options, clock, logger);
        Scrubber = new(backend, leases, options, clock, logger);
        Reports = new(leases, options, leaseClock);
        Remover = new(book, quotas, uploads, leases, options.Expiry, leaseClock, clock, logger);
        Accounts = new(this, book, quotas, leases, options.RootKeys);
        AccountEditor = new(book, Accounts, Remover, uploads, leases, leaseClock, options);
        leases.LogTo(logger);
    }

    public StorageReports Reports { get; }

    public ServerInstruments Instruments { get; }

    /// <summary>Opens the server for an account. Calls on the server itself are the anonymous account's.</summary>
    public AccountAccess Accounts { get; }

    public AccountEditor AccountEditor { get; }

    /// <summary>The full size of the immutable shares that are being uploaded.</summary>
    public long AllocatedBytes => uploads.AllocatedBytes;

    internal AccountingCrawler Crawler { get; }

    internal LeaseExpirer Expirer { get; }

    internal Scrubber Scrubber { get; }

    internal AccountRemover Remover { get; }

    /// <summary>Opens a server that is ready for requests. It owns the backend and the database, even if this fails.</summary>
    public static async Task<StorageServer> OpenAsync(
        IShareBackend backend, LeaseDatabase leases, StorageOptions options, TimeProvider clock, ILoggerFactory loggers, CancellationToken cancellation)
    {
        var server = new StorageServer(backend, leases, options, clock, loggers.CreateLogger<StorageServer>());
        try
        {
            options.Validate();
            await backend.RemoveDebrisAsync(cancellation);
            await server.reconciler.RememberStoreAsync(cancellation);
            await server.book.LoadAsync(cancellation);
            await server.leaseClock.LoadAsync(leases);
            if (options.IsFirstUse)
            {
                // A database that is already there describes some other store, so the crawl starts afresh.
                await leases.Commits.RunAsync(sql => sql.SaveAsync(SavedStates.Default.CrawlProgress, new(IsFirstImport: true)));
                leases.CompleteGeneration = null;
            }

            await server.epochs.CheckAsync(cancellation);
            await server.store.RecoverAsync(cancellation);
            server.space.RestoreBallast();
            return server;
        }
        catch
        {
            await server.DisposeAsync();
            throw;
        }
    }

    /// <summary>Crawls, scrubs, expires leases and drops abandoned uploads, and returns when told to stop.</summary>
    public async Task RunAsync(CancellationToken stopping)
    {
        using var ending = CancellationTokenSource.CreateLinkedTokenSource(stopping);
        Chore[] chores = [Crawler, Expirer, Scrubber, Remover];
        Task[] running = [uploads.ExpireAsync(ending.Token), .. chores.Select(chore => Task.Run(() => chore.RunAsync(ending.Token), ending.Token))];
        try
        {
            // One ends first only through a bug, which must not go unseen.
            await Task.WhenAny(running);
            await ending.CancelAsync();
            await Task.WhenAll(running);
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
    public Task<IReadOnlySet<int>> ListSharesAsync(ShareKind kind, StorageIndex index, CancellationToken cancellation) =>
        (kind == ShareKind.Immutable ? Instruments.Get : Instruments.ListSlot).TimeAsync(() => FindSharesAsync(kind, index, cancellation)).AsTask();

    public Task<ShareRead?> OpenReadAsync(ShareKind kind, ShareId share, long offset, long length, CancellationToken cancellation) =>
        Instruments.TimeReadAsync(kind, () => OpenRangeAsync(kind, share, offset, length, cancellation));

    /// <remarks>A share with a damaged header is in neither set: it is of no use to the uploader, and is never overwritten.</remarks>
    public Task<Allocation> AllocateAsync(StorageIndex index, IReadOnlySet<int> shares, long size, Secret uploadSecret, LeaseSecrets lease, CancellationToken cancellation) =>
        AllocateAsync(allowance: null, index, shares, size, uploadSecret, lease, cancellation);

    internal async Task<Allocation> AllocateAsync(
        Allowance? allowance, StorageIndex index, IReadOnlySet<int> shares, long size, Secret uploadSecret, LeaseSecrets lease, CancellationToken cancellation)
    {
        RequestChecks.ImmutableSize(size, limits);
        foreach (var number in shares)
        {
            RequestChecks.ShareNumber(number);
        }

        RequireAllowed(index);
        return await Instruments.Allocate.TimeAsync(() => new ValueTask<Allocation>(uploads.AllocateAsync(index, shares, size, uploadSecret, NewLease(allowance, lease), cancellation)));
    }

    public async Task<WriteResult> WriteAsync(
        ShareId share, Secret uploadSecret, long offset, ReadOnlyMemory<byte> data, CancellationToken cancellation)
    {
        RequestChecks.ShareNumber(share.Number);
        RequestChecks.NotNegative(offset);
        RequireAllowed(share.Index);
        return await uploads.WriteAsync(share, uploadSecret, offset, data, cancellation);
    }

    public async Task<AbortOutcome> AbortAsync(ShareId share, Secret uploadSecret, CancellationToken cancellation)
    {
        RequestChecks.ShareNumber(share.Number);
        return await uploads.AbortAsync(share, uploadSecret, cancellation);
    }

    public Task<SlotResult> ReadTestWriteAsync(
        StorageIndex index, Secret writeEnabler, LeaseSecrets lease, IReadOnlyDictionary<int, ShareChange> changes, IReadOnlyList<ByteRange> reads, CancellationToken cancellation) =>
        ReadTestWriteAsync(allowance: null, index, writeEnabler, lease, changes, reads, cancellation);

    internal async Task<SlotResult> ReadTestWriteAsync(
        Allowance? allowance,
        StorageIndex index,
        Secret writeEnabler,
        LeaseSecrets lease,
        IReadOnlyDictionary<int, ShareChange> changes,
        IReadOnlyList<ByteRange> reads,
        CancellationToken cancellation)
    {
        RequestChecks.SlotRequest(writeEnabler, changes, reads, limits);
        RequireAllowed(index);
        return await Instruments.TimeSlotAsync(changes, () => new(slots.ReadTestWriteAsync(index, writeEnabler, NewLease(allowance, lease), changes, reads, cancellation)));
    }

    public Task<bool> AddLeaseAsync(StorageIndex index, LeaseSecrets lease, CancellationToken cancellation) => AddLeaseAsync(allowance: null, index, lease, cancellation);

    internal Task<bool> AddLeaseAsync(Allowance? allowance, StorageIndex index, LeaseSecrets lease, CancellationToken cancellation) =>
        Instruments.AddLease.TimeAsync(() => LeaseAllAsync(allowance, index, lease, cancellation)).AsTask();

    public async Task<bool> AdviseCorruptAsync(ShareKind kind, ShareId share, string reason, CancellationToken cancellation)
    {
        RequestChecks.ShareNumber(share.Number);
        if (!(await FindSharesAsync(kind, share.Index, cancellation)).Contains(share.Number))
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

    private async ValueTask<IReadOnlySet<int>> FindSharesAsync(ShareKind kind, StorageIndex index, CancellationToken cancellation)
    {
        RequireAllowed(index);
        if (await store.LookUpAsync(index) is { } records)
        {
            return records.Where(record => record.Kind == kind).Select(record => record.Share.Number).ToHashSet();
        }

        await using var held = await store.OpenAllAsync(index, askBackend: true, cancellation);
        var numbers = held.Numbers(kind);
        numbers.UnionWith(held.Damaged);
        return numbers;
    }

    private async Task<ShareRead?> OpenRangeAsync(ShareKind kind, ShareId share, long offset, long length, CancellationToken cancellation)
    {
        RequestChecks.ShareNumber(share.Number);
        RequestChecks.Range(new(offset, length));
        RequireAllowed(share.Index);
        if (await store.OpenAsync(share, cancellation) is not { } container)
        {
            if (await store.LookUpAsync(share.Index) is { } records && records.Exists(record => record.Share == share))
            {
                await reconciler.ReconcileAsync([share], firstImport: false, cancellation);
            }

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

    private async ValueTask<bool> LeaseAllAsync(Allowance? allowance, StorageIndex index, LeaseSecrets lease, CancellationToken cancellation)
    {
        var renewal = NewLease(allowance, lease);
        RequireAllowed(index);
        using var turn = await locks.EnterAsync(index, cancellation);
        await using var held = await store.OpenAllAsync(index, askBackend: false, cancellation);
        using var hold = await quotas.HoldAsync(renewal, index, held.Claims(held.Intact.Keys));

        // A share that does not fit must not cost the account the leases that it has on its neighbours.
        await store.RenewAsync(index, held, held.Intact.Keys, renewal with { OnlyRenews = hold is { Fits: false } }, cancellation);
        return hold is { Fits: false } ? throw QuotaLedger.Exceeded() : !held.IsEmpty;
    }

    private void RequireAllowed(StorageIndex index)
    {
        if (blacklist?.ReasonFor(index) is { } reason)
        {
            throw new StorageServerException(StorageFailure.Prohibited, $"Access Prohibited: {reason}");
        }
    }

    private Lease NewLease(Allowance? allowance, LeaseSecrets secrets)
    {
        RequestChecks.LeaseSecret(secrets);
        return Lease.Starting(leaseClock.Latest, allowance?.Account.ToString() ?? Lease.AnonymousAccount, secrets) with { Allowance = allowance };
    }
}
