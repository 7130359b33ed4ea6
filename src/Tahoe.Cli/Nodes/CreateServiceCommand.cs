using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Node.Creation;

namespace Tahoe.Cli.Nodes;

/// <summary>Creates a node that offers one service, whose FURL it writes into a file of the same name.</summary>
internal sealed class CreateServiceCommand : NodeDirectoryCommand
{
    private readonly string kind;
    private readonly ListenOptions listening;
    private readonly Option<string> opsPort;
    private readonly PagePortOption webPort = new();

    /// <param name="purpose">Completes the sentence "Create a key generator, ...".</param>
    public CreateServiceCommand(string kind, string purpose)
        : base($"create-{kind}", $"Create a {kind.Replace('-', ' ')}, {purpose}.")
    {
        (this.kind, listening) = (kind, new(this));
        opsPort = Declare(new Option<string>("--ops-port") { Description = "Where to serve its figures to Prometheus, such as tcp:9456." });
        Options.Add(webPort);
    }

    protected override bool HasDefaultDirectory => false;

    protected override Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var (node, name) = (new NewNode(kind), kind.Replace('-', ' '));
        if (!listening.ApplyTo(node, line))
        {
            throw new CommandException($"A {name} must listen: leave out --listen=none.");
        }

        if (line.GetValue(opsPort) is { } port)
        {
            node.Set("node", "ops.port", port);
        }

        webPort.ApplyTo(node, line);
        Output(line).WriteLine($"{char.ToUpperInvariant(name[0])}{name[1..]} created in '{Create(line, node).Root}'. Its first run writes {kind.Replace('-', '_')}.furl there.");
        return Task.FromResult(0);
    }
}
