using System.Text;
using System.Text.Json.Nodes;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Core.Text;
using Tahoe.Node.Accounts;
using Tahoe.Node.Connections;
using Tahoe.Node.GridManagers;
using Tahoe.Node.Introducers;
using Tahoe.Node.Running;
using Tahoe.Node.Servers.Figures;
using Tahoe.Node.Stores;
using Tahoe.Storage;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Blacklists;
using Tahoe.Storage.Leases;

namespace Tahoe.Node.Servers;

/// <summary>Makes a node a storage server. It provides the <see cref="StorageServer"/> and its <see cref="ServerEntries"/>.</summary>
internal static class StoragePart
{
    public const string SeedFile = "permutation-seed";

    public static Task AddAsync(NodeContext node, CancellationToken cancellation) =>
        node.Configuration.Get(StorageSettings.Enabled) ? ServeAsync(node, cancellation) : Task.CompletedTask;

    private static async Task ServeAsync(NodeContext node, CancellationToken cancellation)
    {
        var options = StorageSettings.Options(node.Configuration) with { Blacklist = node.Find<BlacklistFile>() };
        if (options.Expiry is { Enabled: true, Cutoff: { } cutoff } && cutoff > node.Clock.GetUtcNow())
        {
            node.Warn(ExpirySettings.Cutoff, "lies in the future, so even new shares will be deleted.");
        }

        var furl = node.KeepFurl("private/storage.furl", "a storage server");
        var store = new ConfiguredStore(node.Directory, node.Configuration, node.Clock);
        options = options with { Ballast = store.Kind == BackendKind.Disk || !store.LeasesInPostgres ? node.Directory.Ballast : null };
        await StoreClaim.RequirePresentAsync(node.Directory, store, cancellation);
        var backend = await store.OpenForWritingAsync(node.Lifetime, cancellation);
        string seed;
        LeaseDatabase leases;
        try
        {
            options = options with { IsFirstUse = await StoreClaim.ClaimAsync(node.Directory, store, backend, node.Certificate.TubId.ToString(), cancellation) };
            seed = await KeepPermutationSeedAsync(node, backend, cancellation);
            leases = await store.OpenLeasesAsync(node.Certificate.TubId.ToString(), cancellation);
        }
        catch
        {
            await backend.DisposeAsync();
            throw;
        }

        var server = node.Provide(node.Lifetime.Own(await StorageServer.OpenAsync(backend, leases, options, node.Clock, node.Logs, cancellation)));
        node.Lifetime.Run(server.RunAsync);
        ServerMonitor.Add(node, server, backend, store, options);
        var shared = node.Configuration.Get(AccountSettings.Anonymous) ? furl.Swissnum : null;
        node.Tub = node.Tub with { Storage = swissnum => swissnum == shared ? server : null };
        Announce(node, seed, shared);
    }

    private static async Task<string> KeepPermutationSeedAsync(NodeContext node, IShareBackend backend, CancellationToken cancellation)
    {
        // Shares from before there were seeds were placed by tub id. A new server's seed is the text of its key, as in Python Tahoe.
        var placedByTubId = node.Directory.Read(SeedFile) is null && await backend.WalkAsync(after: null, cancellation).AnyAsync(cancellation);
        return node.Directory.ReadOrCreate(
            SeedFile,
            () => placedByTubId ? node.Certificate.TubId.ToString() : Base32.Encode(Encoding.ASCII.GetBytes(node.Key.PublicKey.ServerId["v0-".Length..])),
            text => Base32.Decode(text) is [_, ..] ? text : throw new FormatException(),
            "lowercase base32");
    }

    private static void Announce(NodeContext node, string seed, Swissnum? shared)
    {
        var certificates = new JsonObject();
        GridManagerSettings.AddCertificates(node, certificates);
        var pin = node.Configuration.Get(ConnectionSettings.ServerForcesFoolscap) ? null : node.Certificate.Pin;
        var entries = node.Provide(new ServerEntries(
            node.Key.PublicKey.ServerId, node.Configuration.Get(NodeSettings.Nickname), node.Certificate.TubId, node.Address.Hints, pin, seed, certificates));
        var details = entries.Describe(shared, takesCards: true);
        node.Find<AnnouncementsPart>()!.Publish(StorageAnnouncement.Service, details);
        node.Directory.Write("private/server-entry.yaml", entries.Render(details));
    }
}
