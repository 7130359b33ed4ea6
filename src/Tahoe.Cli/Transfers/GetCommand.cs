using System.CommandLine;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Terminal;
using Tahoe.Node.Directories;

namespace Tahoe.Cli.Transfers;

internal sealed class GetCommand : GatewayCommand
{
    private readonly Argument<string> remote;
    private readonly Argument<string?> local;

    public GetCommand()
        : base("get", "Fetch a file.")
    {
        remote = DeclareRequired("REMOTE_FILE", "The file's cap or path.");
        local = DeclareOptional("LOCAL_FILE", "Where to write it; standard output if absent or -.");
    }

    protected override async Task<int> RunAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping)
    {
        var place = Resolve(line, line.GetRequiredValue(remote));
        var path = line.GetValue(local) is not (null or "-" or "/dev/stdout") and var name ? NodeDirectory.ExpandHome(name) : null;
        using var destination = path is null ? DownloadDestination.StandardOutput() : DownloadDestination.Open(path);
        return await TransferProgress.RunAsync(line, wanted: path is not null, work: async progress =>
        {
            using var source = await FileSource.FetchAsync(gateway, place, progress, stopping);
            progress.Expect(source.Size ?? 0);
            await source.SaveAsync(destination, stopping);
            return 0;
        });
    }
}
