using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Node.Creation;

namespace Tahoe.Cli.Nodes;

internal sealed class CreateStatsGathererCommand : NodeDirectoryCommand
{
    private readonly ListenOptions listening;
    private readonly Option<string> opsPort;
    private readonly PagePortOption webPort = new();

    public CreateStatsGathererCommand()
        : base("create-stats-gatherer", "Create a stats gatherer, to which the nodes of a fleet report their figures.")
    {
        listening = new(this);
        opsPort = Declare(new Option<string>("--ops-port") { Description = "Where to serve the fleet's figures to Prometheus, such as tcp:9456." });
        Options.Add(webPort);
    }

    protected override bool HasDefaultDirectory => false;

    protected override Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var node = new NewNode(NewNode.StatsGatherer);
        if (!listening.ApplyTo(node, line))
        {
            throw new CommandException("A stats gatherer must listen: leave out --listen=none.");
        }

        if (line.GetValue(opsPort) is { } port)
        {
            node.Set("node", "ops.port", port);
        }

        webPort.ApplyTo(node, line);
        Output(line).WriteLine($"Stats gatherer created in '{Create(line, node).Root}'. Its first run writes stats_gatherer.furl there.");
        return Task.FromResult(0);
    }
}
