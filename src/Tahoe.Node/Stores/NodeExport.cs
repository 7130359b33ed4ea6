using Tahoe.Backends.Disk;
using Tahoe.Node.Accounts;
using Tahoe.Node.Configuration;
using Tahoe.Node.Creation;
using Tahoe.Node.Directories;
using Tahoe.Node.Files;
using Tahoe.Node.Running;
using Tahoe.Storage.Moving;

namespace Tahoe.Node.Stores;

/// <summary>Writes a node directory in which Python Tahoe runs as the same server, with the same shares.</summary>
public static class NodeExport
{
    private const string UnfinishedFile = "export.unfinished";

    private static readonly string[] Files =
    [
        "private/node.pem", "private/node.privkey", "private/storage.furl", "private/secret", "private/convergence", "private/aliases",
        "private/introducers.yaml", "private/servers.yaml", "my_nodeid", "node.pubkey", "permutation-seed", "announcement-seqnum", "client.port", "access.blacklist",
    ];

    // Python Tahoe refuses to start on a key that it does not know.
    private static readonly string[] SharedKeys =
    [
        "nickname", "tub.port", "tub.location", "web.port", "introducer.furl", "shares.needed", "shares.happy", "shares.total", "peers.preferred",
        "anonymous", "readonly", "reserved_space", "expire.enabled", "expire.mode", "expire.override_lease_duration", "expire.cutoff_date", "expire.immutable", "expire.mutable",
    ];

    // With these, the holders of accounts could neither reach their shares nor keep them from expiring.
    private static readonly string[] StrandingKeys = ["anonymous", "expire.enabled"];

    /// <param name="warn">Is told, in a few sentences, if the server has accounts.</param>
    /// <param name="damaged">Is told of each share that is damaged, in a sentence.</param>
    /// <returns>The number of shares.</returns>
    public static async Task<long> RunAsync(
        NodeDirectory directory, NodeDirectory target, ShareSweep sweep, Action<string> damaged, CancellationToken cancellation, Action<string>? warn = null)
    {
        await using var lifetime = new NodeLifetime();
        var server = StoppedServer.Hold(directory, lifetime);
        if (!NewNode.HasRoom(target) && target.Read(UnfinishedFile) != server.TubId.ToString())
        {
            throw new NodeException($"{target.Root} is not empty. Choose another directory; nothing was changed.");
        }

        var source = await server.OpenSharesAsync(cancellation);
        var leases = await server.ClaimAndOpenLeasesAsync(source, cancellation);
        DurableFile.CreateDirectory(target.Root, secret: false);
        target.Write(UnfinishedFile, server.TubId.ToString());
        target.Prepare();

        // The server may have run since an earlier attempt.
        if (Directory.Exists(target.PathOf("storage")))
        {
            Directory.Delete(target.PathOf("storage"), recursive: true);
        }

        await using var copies = DiskBackend.Open(target.PathOf("storage"));
        var export = new PythonExport(source, leases, server.TubId, damaged, TimeProvider.System);
        var hasAccounts = server.Configuration.Get(AccountSettings.RootKeys).Count > 0 || await export.HasAccountsAsync(cancellation);
        var shares = await export.RunAsync(copies, sweep, cancellation);
        foreach (var name in Files)
        {
            if (directory.Read(name) is { } text)
            {
                target.Write(name, text);
            }
        }

        var keys = SharedKeys.Except(hasAccounts ? StrandingKeys : []).ToHashSet();
        var sections = KnownSettings.All.Where(setting => setting.Section is "node" or "client" or "storage" && keys.Contains(setting.Key)).GroupBy(setting => setting.Section);
        target.Write(NodeDirectory.ConfigurationFile, string.Join("\n\n", sections.Select(section => string.Join('\n', [$"[{section.Key}]", .. server.Configuration.LinesFor(section)]))));

        // Only this file lets a node start, and from then on the shares there may be the newer ones.
        File.Delete(target.PathOf(UnfinishedFile));
        target.Write(NodeKind.MarkerFile(NewNode.Client), "# This file marks the directory as a node's.");
        if (hasAccounts)
        {
            warn?.Invoke(
                "Python Tahoe has no accounts, so no account's address or card works there: give their holders the FURL in private/storage.furl. "
                + "The exported server has no quotas, serves whoever hears its announcement, and expires nothing. Set expire.enabled once they have renewed their leases.");
        }

        return shares;
    }
}
