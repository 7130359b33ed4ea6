using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Node.Directories;

namespace Tahoe.Cli.Gateway;

/// <summary>A command that works through a running gateway.</summary>
internal abstract class GatewayCommand : TahoeCommand
{
    private readonly Option<string> nodeUrl;

    protected GatewayCommand(string name, string description)
        : base(name, description) =>
        nodeUrl = Declare(new Option<string>("--node-url", "-u") { Description = "The gateway, in place of the node directory's node.url.", HelpName = "URL" });

    protected static NodeDirectory DirectoryOf(ParseResult line) =>
        line.GetValue(CommandLine.NodeDirectory) is { Length: > 0 } path ? new(path) : NodeDirectory.Default;

    protected abstract Task<int> RunAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping);

    protected sealed override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var directory = DirectoryOf(line);
        var given = line.GetValue(nodeUrl);
        var source = given is null ? directory.PathOf(NodeDirectory.WebUrlFile) : "--node-url";
        var text = given ?? directory.Read(NodeDirectory.WebUrlFile)
            ?? throw new CommandException($"{source} does not exist. Start that node with 'tahoe run', or name another with -d or --node-url.");
        if (!Uri.TryCreate(text.TrimEnd('/') + "/", UriKind.Absolute, out var address) || address.Scheme is not ("http" or "https"))
        {
            throw new CommandException($"{source} must be an address such as http://127.0.0.1:3456/.");
        }

        using var gateway = new GatewayClient(address);
        return await RunAsync(line, gateway, stopping);
    }
}
