using Tahoe.Node.Accounts;
using Tahoe.Node.Clients;
using Tahoe.Node.Connections;
using Tahoe.Node.Consoles;
using Tahoe.Node.Creation;
using Tahoe.Node.Directories;
using Tahoe.Node.Gatherers;
using Tahoe.Node.Helping;
using Tahoe.Node.Introducers;
using Tahoe.Node.KeyGenerators;
using Tahoe.Node.Logs;
using Tahoe.Node.Servers;

namespace Tahoe.Node.Running;

/// <summary>Builds one feature of a node, if its settings ask for it. No port listens yet.</summary>
internal delegate Task NodePart(NodeContext node, CancellationToken cancellation);

/// <summary>What `tahoe run` can start. A feature is a <see cref="NodePart"/> in a file of its own, and a line here.</summary>
/// <param name="Name">Appears in the marker file's name and in the ready line.</param>
/// <param name="PortFile">Keeps the port that the node chose, where tub.port is absent.</param>
/// <param name="Parts">Added in this order, and stopped in the reverse.</param>
internal sealed record NodeKind(string Name, string PortFile, IReadOnlyList<NodePart> Parts)
{
    private static IEnumerable<NodeKind> All =>
    [
        new(NewNode.Client, "client.port",
        [
            ConnectionsPart.AddAsync,
            AnnouncementsPart.AddAsync,
            BlacklistPart.AddAsync,
            StoragePart.AddAsync,
            AccountsPart.AddAsync,
            ConnectionsPart.OfferStorageAsync,
            ClientPart.AddAsync,
            HelperPart.AddAsync,
            WebPart.AddAsync,
            ConsolePart.AddAsync,
        ]),
        new(NewNode.Introducer, "introducer.port",
        [
            ConnectionsPart.AddAsync,
            IntroducerPart.AddAsync,
        ]),
        new(NewNode.StatsGatherer, "stats_gatherer.port",
        [
            GathererPart.AddAsync,
        ]),
        new(NewNode.LogGatherer, "log_gatherer.port",
        [
            LogGathererPart.AddAsync,
        ]),
        new(NewNode.KeyGenerator, "key_generator.port",
        [
            KeyGeneratorPart.AddAsync,
        ]),
    ];

    public static string MarkerFile(string name) => $"tahoe-{name}.tac";

    public static NodeKind Of(NodeDirectory directory)
    {
        if (!Directory.Exists(directory.Root))
        {
            throw new NodeException($"{directory.Root} does not exist, or is not a directory. Make a node with 'tahoe create-node' or 'tahoe create-client'.");
        }

        // Very old nodes have client.tac, without the prefix.
        var markers = Directory.GetFiles(directory.Root, "*.tac").Select(Path.GetFileNameWithoutExtension).ToList();
        return All.FirstOrDefault(kind => markers.Any(marker => marker!.EndsWith(kind.Name, StringComparison.Ordinal)))
            ?? throw new NodeException($"{directory.Root} is not a node directory: it has no {MarkerFile(NewNode.Client)} or the like.");
    }
}
