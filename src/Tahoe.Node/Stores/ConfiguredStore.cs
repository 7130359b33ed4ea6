using Tahoe.Backends.Disk;
using Tahoe.Node.Configuration;
using Tahoe.Node.Directories;
using Tahoe.Node.Running;
using Tahoe.Node.Servers;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Remote;

namespace Tahoe.Node.Stores;

/// <summary>Opens the backend and the lease database that a configuration names. The caller disposes what it opens.</summary>
internal sealed class ConfiguredStore(NodeDirectory directory, NodeConfiguration configuration, TimeProvider clock)
{
    private const string DiskLockFile = "shares/store.lock";

    private readonly RemoteStores remote = new(directory, configuration);

    public BackendKind Kind => configuration.Get(StoreSettings.Backend);

    /// <summary>Holds the disk backend's shares, and the SQLite lease database of any backend.</summary>
    public string StorageDirectory => directory.PathOf(configuration.Get(StorageSettings.Directory));

    private RemoteOptions Options => new(directory.PathOf(configuration.Get(NodeSettings.TempDirectory))) { CacheBytes = configuration.Get(StoreSettings.ReadCache) };

    /// <summary>Becomes the store's one writer.</summary>
    /// <param name="lifetime">Holds the lock on a disk, and fails if the lock on a remote store is lost.</param>
    public async Task<IShareBackend> OpenForWritingAsync(NodeLifetime lifetime, CancellationToken cancellation)
    {
        if (Kind == BackendKind.Disk)
        {
            return OnDisk(() =>
            {
                var disk = DiskBackend.Open(StorageDirectory);
                lifetime.OwnDisposable(RunLock.TryLock(Path.Join(StorageDirectory, DiskLockFile))
                    ?? throw new NodeException($"Another process is already writing to {StorageDirectory}."));
                return disk;
            });
        }

        // A schema is to a database what a prefix is to a bucket, and a prefix needs no creating.
        if (Kind == BackendKind.Postgres)
        {
            await using var store = remote.Connect();
            await StoreAdministration.CreateContainerAsync(store, clock, cancellation);
        }

        var backend = await RemoteBackend.OpenAsync(remote.Connect(), Options, clock, cancellation);
        lifetime.Run(backend.WatchLockAsync);
        return backend;
    }

    /// <summary>For a command that only looks, perhaps while the server runs.</summary>
    public IShareBackend OpenForReading() =>
        Kind == BackendKind.Disk ? OnDisk(() => DiskBackend.Open(StorageDirectory)) : RemoteBackend.OpenForReading(remote.Connect(), Options, clock);

    public Task<LeaseDatabase> OpenLeasesAsync(string tubId, CancellationToken cancellation) => configuration.Get(StoreSettings.LeasesInPostgres)
        ? remote.OpenLeasesAsync(tubId, clock, cancellation)
        : SqliteLeaseDatabase.OpenAsync(StorageDirectory, cancellation);

    /// <summary>For reports, perhaps while the server runs.</summary>
    public Task<LeaseDatabase> OpenLeasesForReadingAsync(CancellationToken cancellation) => configuration.Get(StoreSettings.LeasesInPostgres)
        ? remote.OpenLeasesAsync(owner: null, clock, cancellation)
        : SqliteLeaseDatabase.OpenReadOnlyAsync(StorageDirectory);

    private DiskBackend OnDisk(Func<DiskBackend> open)
    {
        try
        {
            return open();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw configuration.Error(StorageSettings.Directory, $"cannot be used: {error.Message}");
        }
    }
}
