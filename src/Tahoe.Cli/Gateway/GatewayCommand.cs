using System.CommandLine;
using System.Text.Json;
using Tahoe.Cli.Aliases;
using Tahoe.Cli.Invocation;
using Tahoe.Node.Directories;

namespace Tahoe.Cli.Gateway;

/// <summary>A command that works through a running gateway.</summary>
internal abstract class GatewayCommand : TahoeCommand
{
    private readonly Option<string> nodeUrl;
    private readonly Option<string> defaultCap;
    private AliasTable? aliases;

    protected GatewayCommand(string name, string description)
        : base(name, description)
    {
        nodeUrl = Declare(new Option<string>("--node-url", "-u") { Description = "The gateway, in place of the node directory's node.url.", HelpName = "URL" });
        defaultCap = Declare(new Option<string>("--dir-cap") { Description = "The directory to use as the alias tahoe:.", HelpName = "DIRCAP" });
    }

    protected static NodeDirectory DirectoryOf(ParseResult line) =>
        line.GetValue(CommandLine.NodeDirectory) is { Length: > 0 } path ? new(path) : NodeDirectory.Default;

    /// <summary>Finds the place that an argument names. No argument means the default alias.</summary>
    protected RemotePath Resolve(ParseResult line, string? text) => RemotePath.Parse(text ?? "", alias =>
        alias == AliasTable.Default && line.GetValue(defaultCap) is { Length: > 0 } given
            ? AliasTable.ParseCap(given)?.Text ?? throw new CommandException("--dir-cap takes a directory's cap.")
            : (aliases ??= new(DirectoryOf(line))).Resolve(alias).Text);

    protected abstract Task<int> RunAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping);

    protected sealed override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        // Nobody collects a command's metrics, and setting them up takes time.
        AppContext.SetSwitch("System.Diagnostics.Metrics.Meter.IsSupported", false);

        // Some commands find that they need no gateway, and then work without node.url.
        using var gateway = new GatewayClient(new Lazy<Uri>(() => AddressOf(line)));
        try
        {
            return await RunAsync(line, gateway, stopping);
        }
        catch (Exception error) when (error is JsonException || error is KeyNotFoundException or InvalidOperationException && error.Source!.StartsWith("System.Text.Json", StringComparison.Ordinal))
        {
            throw new GatewayException($"The server at {gateway.Address.Authority} did not answer as a gateway does.");
        }
    }

    private Uri AddressOf(ParseResult line)
    {
        var directory = DirectoryOf(line);
        var given = line.GetValue(nodeUrl);
        var source = given is null ? directory.PathOf(NodeDirectory.WebUrlFile) : "--node-url";
        var text = given ?? directory.Read(NodeDirectory.WebUrlFile)
            ?? throw new GatewayException($"{source} does not exist. Start that node with 'tahoe run', or name another with -d or --node-url.");
        return Uri.TryCreate(text.TrimEnd('/') + "/", UriKind.Absolute, out var address) && address.Scheme is "http" or "https"
            ? address
            : throw new GatewayException($"{source} must be an address such as http://127.0.0.1:3456/.");
    }
}
