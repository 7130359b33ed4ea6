using Tahoe.Node.Creation;
using Tahoe.Node.Directories;

namespace Tahoe.Cli.Containers;

/// <summary>What a container can be, and the settings that it starts with.</summary>
/// <param name="FurlFile">Holds the address that other nodes must be told, if there is one.</param>
internal sealed record ContainerRole(string Name, NewNode Node, string? FurlFile = null)
{
    public const string Server = "server";
    public const string GathererFurlFile = "private/stats_gatherer.furl";

    public static IEnumerable<ContainerRole> All =>
    [
        new(Server, Listening(NewNode.Client).Set("storage", "reserved_space", "1G")),
        new("gateway", Monitored(NewNode.Client).ListenOn("disabled", "disabled").Set("node", "web.port", "tcp:3456").Set("storage", "enabled", "false")),
        new("introducer", Listening(NewNode.Introducer), NodeDirectory.IntroducerFurlFile),
        new("stats-gatherer", Listening(NewNode.StatsGatherer), GathererFurlFile),
    ];

    private static NewNode Monitored(string kind) => new NewNode(kind).Set("node", "ops.port", "tcp:9456");

    private static NewNode Listening(string kind) => Monitored(kind).ListenOn("tcp:3457", "AUTO");
}
