using System.CommandLine;
using System.Net;
using System.Text.Json.Nodes;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Invocation;

namespace Tahoe.Cli.Directories;

internal class LinkCommand : GatewayCommand
{
    private readonly Argument<string> source;
    private readonly Argument<string> target;

    public LinkCommand()
        : this("ln", "Give a file or directory another name.")
    {
    }

    protected LinkCommand(string name, string description)
        : base(name, description)
    {
        source = DeclareRequired("FROM", "A path in the grid.");
        target = DeclareRequired("TO", "The new path. After a last slash or a bare alias, the old name is kept.");
    }

    protected virtual async Task ApplyAsync(GatewayClient gateway, RemoteEntry entry, RemotePath from, RemotePath to, CancellationToken stopping)
    {
        // Without this note the new link would give the compressed bytes.
        var metadata = entry.ContentEncoding is { } encoding ? new JsonObject { [NewLinks.ContentEncodingKey] = encoding } : null;
        var link = new NewLinks().Add(to.Name!, entry.IsDirectory, entry.WriteCap, entry.ReadCap, metadata);
        await gateway.LinkAsync(await gateway.FindOrMakeDirectoryAsync(to.Parent!, stopping), link, stopping);
    }

    protected sealed override async Task<int> RunAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping)
    {
        var (from, to) = (Resolve(line, line.GetRequiredValue(source)), Resolve(line, line.GetRequiredValue(target)));
        if (to is { EndsWithSlash: true } or { Name: null })
        {
            to = to.Child(from.Name ?? throw new CommandException("The source has no name, so the target needs one."));
        }

        try
        {
            await ApplyAsync(gateway, await gateway.DescribeAsync(from, stopping), from, to, stopping);
        }
        catch (GatewayException error) when (error.Status == HttpStatusCode.Conflict)
        {
            throw new CommandException($"You can't overwrite a directory. To put something into it, end its name with a slash.\n{error.Message}");
        }

        Output(line).WriteLine("OK");
        return 0;
    }
}
