using Tahoe.Client;
using Tahoe.Core.Announcements;
using Tahoe.Core.Secrets;
using Tahoe.Core.Text;
using Tahoe.Network.Accounts;
using Tahoe.Network.Helping;
using Tahoe.Network.Servers;
using Tahoe.Node.Cards;
using Tahoe.Node.Connections;
using Tahoe.Node.Directories;
using Tahoe.Node.Files;
using Tahoe.Node.GridManagers;
using Tahoe.Node.Helping;
using Tahoe.Node.Introducers;
using Tahoe.Node.KeyGenerators;
using Tahoe.Node.Running;

namespace Tahoe.Node.Clients;

/// <summary>Lets a node store and fetch files. It provides the <see cref="ServerPool"/> and the <see cref="GridClient"/>.</summary>
internal static class ClientPart
{
    public static Task AddAsync(NodeContext node, CancellationToken cancellation)
    {
        // Programs expect node.pubkey of every client, though only a server signs with the key.
        _ = node.Key;
        var options = new ClientOptions
        {
            Encoding = ClientSettings.Encoding(node.Configuration),
            LeaseSecret = KeepSecret(node.Directory, "private/secret"),
            ConvergenceSecret = KeepSecret(node.Directory, "private/convergence"),
            SpoolDirectory = node.Directory.PathOf(node.Configuration.Get(NodeSettings.TempDirectory)),
            PreferredServers = node.Configuration.Get(ClientSettings.PreferredServers),
            KeySource = GeneratedKeys.For(node),
            Helper = node.LinkTo(HelperSettings.Furl, "upload helper", "uploads go directly to the servers") is { } helper
                ? new HelperClient(helper, node.Configuration.Get(HelperSettings.Wait))
                : null,
            TrustsHelper = node.Configuration.Get(HelperSettings.Trusted),
            HelperWait = node.Configuration.Get(HelperSettings.Wait),
        };

        if (options.ConvergenceSecret.Bytes.IsEmpty)
        {
            node.Logs.ConfigurationWarning($"{node.Directory.PathOf("private/convergence")} is empty, so anyone can confirm a guess at a file's contents. Delete it to get a secret.");
        }

        // With nobody to ask for files, a connection from every server to every other would be waste.
        if (node.Configuration.Get(NodeSettings.WebPort) is not null || node.Configuration.Get(HelperSettings.Enabled))
        {
            Connect(node, options);
        }

        return Task.CompletedTask;
    }

    private static void Connect(NodeContext node, ClientOptions options)
    {
        if (options.Encoding.Happy > options.Encoding.Total)
        {
            node.Warn(ClientSettings.Happy, "is more than shares.total, so no upload can succeed.");
        }

        DurableFile.CreateDirectory(options.SpoolDirectory, secret: false);
        var statics = StaticServersFile.Load(node.Directory, node.Configuration.Get(ConnectionSettings.Tcp));
        if (statics.Count == 0 && File.Exists(node.Directory.PathOf(StaticServersFile.Name)))
        {
            node.Logs.ConfigurationWarning($"{node.Directory.PathOf(StaticServersFile.Name)} names no server.");
        }

        var managers = GridManagerSettings.ManagersOf(node.Configuration);
        var wallet = new WalletWatch(node);
        var protocol = new LoginProtocol(ConnectionsPart.StorageProtocols(node), wallet.CardsFor, node.Key, node.Dialer, node.Clock, node.Logs);
        var pool = node.Provide(node.Lifetime.Own(new ServerPool([protocol], node.Clock, node.Logs) { GridManagers = managers }));
        wallet.Follow(pool);
        statics.ForEach(pool.AddStatic);
        node.Find<AnnouncementsPart>()!.Subscribe(StorageAnnouncement.Service, pool.Announce);
        var client = node.Provide(new GridClient(pool, options, node.Clock, node.Logs));
        node.Statistics.Add(sheet => ClientFigures.Describe(sheet, client, pool, options.Encoding));
    }

    private static Secret KeepSecret(NodeDirectory directory, string file) => directory.ReadOrCreate(
        file, () => Base32.Encode(Secret.Random().Bytes), text => new Secret(Base32.Decode(text)), "lowercase base32 on one line");
}
