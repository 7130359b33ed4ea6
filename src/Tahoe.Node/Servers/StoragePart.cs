using System.Text;
using System.Text.Json.Nodes;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Core.Text;
using Tahoe.Node.Clients;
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

/// <summary>Makes a node a storage server. It provides the <see cref="StorageServer"/>.</summary>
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
        node.Tub = node.Tub with { Storage = swissnum => swissnum == furl.Swissnum ? server : null };
        var nurls = node.Configuration.Get(ConnectionSettings.ServerForcesFoolscap) ? [] : Nurl.ForHints(node.Certificate.Pin, furl.Hints, furl.Swissnum);
        Announce(node, StorageAnnouncement.Describe(furl, nurls, seed));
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

    private static void Announce(NodeContext node, JsonObject details)
    {
        GridManagerSettings.AddCertificates(node, details);
        node.Find<AnnouncementsPart>()!.Publish(StorageAnnouncement.Service, details);
        node.Directory.Write("private/server-entry.yaml", StaticServersFile.Render(node.Key.PublicKey.ServerId, node.Configuration.Get(NodeSettings.Nickname), details));
    }
}
