using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Node.Creation;

namespace Tahoe.Cli.Nodes;

internal sealed class CreateIntroducerCommand : NodeDirectoryCommand
{
    private readonly ListenOptions listening;
    private readonly HideAddressOption hideAddress = new();
    private readonly PagePortOption webPort = new();

    public CreateIntroducerCommand()
        : base("create-introducer", "Create an introducer, through which the nodes of a grid find each other.")
    {
        listening = new(this);
        Options.Add(hideAddress);
        Options.Add(webPort);
    }

    protected override bool HasDefaultDirectory => false;

    protected override Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var node = new NewNode(NewNode.Introducer);
        if (!listening.ApplyTo(node, line))
        {
            throw new CommandException("An introducer must listen: leave out --listen=none.");
        }

        hideAddress.ApplyTo(node, line);
        webPort.ApplyTo(node, line);
        Output(line).WriteLine($"Introducer created in '{Create(line, node).Root}'");
        return Task.FromResult(0);
    }
}
