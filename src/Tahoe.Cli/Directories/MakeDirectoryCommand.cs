using System.CommandLine;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Invocation;

namespace Tahoe.Cli.Directories;

internal sealed class MakeDirectoryCommand : GatewayCommand
{
    private readonly Argument<string?> path;
    private readonly Option<string> format;

    public MakeDirectoryCommand()
        : base("mkdir", "Make a directory, and print its cap.")
    {
        path = DeclareOptional("REMOTE_DIR", "Where to link it; nowhere if absent.");
        format = Declare(new Option<string>("--format") { Description = "SDMF or MDMF." });
    }

    protected override async Task<int> RunAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping)
    {
        var kind = line.GetValue(format)?.ToUpperInvariant();
        if (kind is not (null or "SDMF" or "MDMF"))
        {
            throw new CommandException("--format must be SDMF or MDMF.");
        }

        var place = line.GetValue(path) is { Length: > 0 } text && Resolve(line, text) is { Name: not null } named ? named : null;
        var cap = await gateway.MakeDirectoryAsync(place, stopping, kind);

        // Even with --quiet, where the cap is the only way back to the directory.
        (place is null ? Console.Out : Output(line)).WriteLine(cap);
        return 0;
    }
}
