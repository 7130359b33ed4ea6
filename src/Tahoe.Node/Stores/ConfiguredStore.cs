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
/// <param name="secrets">Holds private/s3secret, if the node directory does not.</param>
internal sealed class ConfiguredStore(NodeDirectory directory, NodeConfiguration configuration, TimeProvider clock, NodeDirectory? secrets = null)
{
    private readonly RemoteStores remote = new(secrets ?? directory, configuration);

    public BackendKind Kind => configuration.Get(StoreSettings.Backend);

    /// <summary>Holds the disk backend's shares, and the SQLite lease database of any backend.</summary>
    public string StorageDirectory => directory.PathOf(configuration.Get(StorageSettings.Directory));

    public bool LeasesInPostgres => configuration.Get(StoreSettings.LeasesInPostgres);

    /// <summary>Equal for equal stores. It may hold a secret. One store under two names is caught by its lock instead.</summary>
    public string ShareLocation => Kind switch
    {
        BackendKind.Disk => Path.TrimEndingDirectorySeparator(StorageDirectory),
        BackendKind.S3 => $"s3 {configuration.Get(StoreSettings.S3Url)} {configuration.Get(StoreSettings.S3Bucket)} {configuration.Get(StoreSettings.S3Prefix)}",
        BackendKind.Azure => $"azure {configuration.Get(StoreSettings.AzureUrl)} {configuration.Get(StoreSettings.AzureConnectionString)} "
            + $"{configuration.Get(StoreSettings.AzureContainer)} {configuration.Get(StoreSettings.AzurePrefix)}",
        _ => PostgresLocation,
    };

    public string LeaseLocation => LeasesInPostgres ? PostgresLocation : StorageDirectory;

    private string PostgresLocation => $"postgres {configuration.Get(StoreSettings.PostgresConnectionString)} {configuration.Get(StoreSettings.PostgresSchemaName)}";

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
                lifetime.OwnDisposable(disk.TryLock() ?? throw new NodeException($"Another process is already writing to {StorageDirectory}."));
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

    public Task<LeaseDatabase> OpenLeasesAsync(string tubId, CancellationToken cancellation) => LeasesInPostgres
        ? remote.OpenLeasesAsync(tubId, clock, cancellation)
        : SqliteLeaseDatabase.OpenAsync(StorageDirectory, cancellation);

    /// <summary>For reports, perhaps while the server runs.</summary>
    public Task<LeaseDatabase> OpenLeasesForReadingAsync(CancellationToken cancellation) => LeasesInPostgres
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
