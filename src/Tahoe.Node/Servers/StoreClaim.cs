using Tahoe.Node.Directories;
using Tahoe.Storage.Backends;

namespace Tahoe.Node.Servers;

/// <summary>Keeps a server from starting on a store that is not its own, or on an empty one where its own should be.</summary>
internal static class StoreClaim
{
    private const string ClaimedFile = "store.claimed";

    /// <summary>Comes before the disk backend is opened, which would make the directory.</summary>
    public static void RequireMounted(NodeDirectory node, string storageDirectory)
    {
        var shares = Path.Join(storageDirectory, "shares");
        if (Directory.Exists(shares))
        {
            return;
        }

        if (node.Read(ClaimedFile) is not null)
        {
            throw new NodeException($"{shares} is missing, though this server has had a store. {Advice(node)}");
        }

        // Python Tahoe leaves both files, and the directory, when it first runs as a server.
        if (node.Read("private/logport.furl") is not null && node.Read(StoragePart.SeedFile) is not null)
        {
            throw new NodeException($"{shares} is missing, though this server has run before. Mount it, or create it to start with an empty store.");
        }
    }

    /// <returns>True if no server of this kind has used the store before.</returns>
    public static async Task<bool> ClaimAsync(NodeDirectory node, IShareBackend backend, string tubId, CancellationToken cancellation)
    {
        var whyExpected = node.Read(ClaimedFile) is null ? null : $"The store has no marker, though this server has had a store. {Advice(node)}";
        var isFirstUse = await StoreMarker.ClaimAsync(backend, tubId, whyExpected, cancellation);
        node.Write(ClaimedFile, "This server has a store, and starts only if it finds its marker there.");
        return isFirstUse;
    }

    private static string Advice(NodeDirectory node) =>
        $"Check the mount and the [storage] settings, or delete {node.PathOf(ClaimedFile)} to accept the store as it is.";
}
