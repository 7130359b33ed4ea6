using System.CommandLine;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Invocation;

namespace Tahoe.Cli.Directories;

internal sealed class UnlinkCommand : GatewayCommand
{
    private readonly Argument<string> path;

    public UnlinkCommand()
        : base("unlink", "Remove a name from its directory. The file's shares stay on the servers.")
    {
        Aliases.Add("rm");
        path = DeclareRequired("PATH", "The link to remove.");
    }

    protected override async Task<int> RunAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping)
    {
        var place = Resolve(line, line.GetRequiredValue(path));
        if (place.Name is null)
        {
            throw new CommandException("Only a directory's entry can be unlinked, so a path must be given.");
        }

        using var response = await gateway.SendAsync(HttpMethod.Delete, place.Target, body: null, "Error", stopping);
        Output(line).WriteLine(GatewayClient.StatusLine(response));
        return 0;
    }
}
