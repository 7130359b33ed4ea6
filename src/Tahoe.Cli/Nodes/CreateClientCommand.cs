using System.CommandLine;
using Tahoe.Node.Creation;
using Tahoe.Node.Directories;

namespace Tahoe.Cli.Nodes;

internal class CreateClientCommand : NodeDirectoryCommand
{
    private readonly Option<string> nickname;
    private readonly Option<string> introducer;
    private readonly Option<string> webPort;
    private readonly HideAddressOption hideAddress = new();
    private readonly (string Key, Option<string> Option)[] shares;

    public CreateClientCommand()
        : this("create-client", "Create a gateway: a node that stores and fetches files, and holds no shares.")
    {
    }

    protected CreateClientCommand(string name, string description)
        : base(name, description)
    {
        nickname = Declare(new Option<string>("--nickname", "-n") { Description = "The name that others see." });
        introducer = Declare(new Option<string>("--introducer", "-i") { Description = "The introducer of the grid to join.", HelpName = "FURL" });
        webPort = Declare(new Option<string>("--webport", "-p")
        {
            Description = "Where to serve the web API, or none.",
            DefaultValueFactory = _ => "tcp:3456:interface=127.0.0.1",
        });
        shares =
        [
            DeclareShares("needed", "3", "How many shares rebuild a file."),
            DeclareShares("happy", "7", "How many servers an upload must reach."),
            DeclareShares("total", "10", "How many shares a file has."),
        ];
        Options.Add(hideAddress);
    }

    /// <summary>Adds the settings for what the node offers to others.</summary>
    protected virtual void AddServices(NewNode node, ParseResult line) => node.ListenOn("disabled", "disabled").Set("storage", "enabled", "false");

    protected override Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var (name, web) = (line.GetValue(nickname) ?? "", line.GetRequiredValue(webPort));
        var node = new NewNode(NewNode.Client) { IntroducerFurl = line.GetValue(introducer) is { Length: > 0 } furl ? furl : null }
            .Set("node", "nickname", name)
            .Set("node", "web.port", web.Equals("none", StringComparison.OrdinalIgnoreCase) ? "" : web);
        Array.ForEach(shares, share => node.Set("client", share.Key, line.GetRequiredValue(share.Option)));
        AddServices(node, line);
        hideAddress.ApplyTo(node, line);

        var directory = Create(line, node);
        var output = Output(line);
        output.WriteLine($"Node created in '{directory.Root}'");
        if (node.IntroducerFurl is null)
        {
            output.WriteLine($" To join a grid, name its introducer in '{directory.PathOf("private/introducers.yaml")}'.");
        }

        if (name == "")
        {
            output.WriteLine($" To name the node, set [node] nickname in '{directory.PathOf(NodeDirectory.ConfigurationFile)}'.");
        }

        return Task.FromResult(0);
    }

    private (string, Option<string>) DeclareShares(string name, string usual, string description) =>
        ($"shares.{name}", Declare(new Option<string>($"--shares-{name}") { Description = description, HelpName = "N", DefaultValueFactory = _ => usual }));
}
