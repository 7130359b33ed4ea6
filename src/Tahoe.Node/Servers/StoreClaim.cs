using Tahoe.Backends.Disk;
using Tahoe.Node.Directories;
using Tahoe.Node.Logs;
using Tahoe.Node.Stores;
using Tahoe.Storage.Backends;

namespace Tahoe.Node.Servers;

/// <summary>Keeps a server from starting on a store that is not its own, or on an empty one where its own should be.</summary>
internal static class StoreClaim
{
    private const string ClaimedFile = "store.claimed";

    /// <summary>Comes before the backend is opened, which on disk would make the directory.</summary>
    public static async Task RequirePresentAsync(NodeDirectory node, ConfiguredStore store, CancellationToken cancellation)
    {
        var shares = Path.Join(store.StorageDirectory, "shares");
        if (store.Kind != BackendKind.Disk)
        {
            if (node.Read(ClaimedFile) is null && Directory.Exists(shares) && await DiskBackend.Open(store.StorageDirectory).WalkAsync(null, cancellation).AnyAsync(cancellation))
            {
                throw new NodeException($"{shares} holds shares that another backend would hide. Set [storage] backend = disk, and move them with `tahoe admin migrate`.");
            }

            return;
        }

        if (Directory.Exists(shares))
        {
            return;
        }

        if (node.Read(ClaimedFile) is not null)
        {
            throw new NodeException($"{shares} is missing, though this server has had a store. {Advice(node)}");
        }

        // Python Tahoe leaves both files, and the directory, when it first runs as a server.
        if (LogPortPart.IsPythons(node) && node.Read(StoragePart.SeedFile) is not null)
        {
            throw new NodeException($"{shares} is missing, though this server has run before. Mount it, or create it to start with an empty store.");
        }
    }

    /// <returns>True if no server of this kind has used the store before.</returns>
    public static async Task<bool> ClaimAsync(NodeDirectory node, ConfiguredStore store, IShareBackend backend, string tubId, CancellationToken cancellation)
    {
        var whyExpected = node.Read(ClaimedFile) is null ? null : $"The store has no marker, though this server has had a store. {Advice(node)}";
        if (whyExpected is null && await backend.ReadNoteAsync(StoreNotes.Marker, cancellation) is null)
        {
            // A crawl of the wrong store would drop every lease.
            await using var leases = await store.OpenLeasesAsync(tubId, cancellation);
            whyExpected = await leases.RecordsAnyShareAsync()
                ? "The store has no marker, though the lease database records shares. Check the mount and the [storage] settings, or delete the lease database to accept the store as it is."
                : null;
        }

        var isFirstUse = await StoreMarker.ClaimAsync(backend, tubId, whyExpected, cancellation);
        node.Write(ClaimedFile, "This server has a store, and starts only if it finds its marker there.");
        return isFirstUse;
    }

    private static string Advice(NodeDirectory node) =>
        $"Check the mount and the [storage] settings, or delete {node.PathOf(ClaimedFile)} and the lease database to accept the store as it is.";
}
