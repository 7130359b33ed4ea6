using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Core.Shares;
using Tahoe.Node.Servers;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Containers;
using Tahoe.Storage.Reports;

namespace Tahoe.Cli.Debugging;

internal sealed class CatalogSharesCommand : TahoeCommand
{
    private readonly Argument<string[]> directories;

    public CatalogSharesCommand()
        : base("catalog-shares", "Print a line for each share: format, storage index, k/N, file size, version, seconds of lease left, and place.") =>
        directories = Declare(new Argument<string[]>("NODEDIRS") { Description = "The servers' directories.", Arity = ArgumentArity.OneOrMore });

    protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        foreach (var directory in line.GetRequiredValue(directories))
        {
            await using var server = new ServerView(new(directory));
            if (server.OpenShares() is not { } shares)
            {
                continue;
            }

            var reports = await TryOpenReportsAsync(server);
            await foreach (var blob in shares.WalkAsync(after: null, stopping))
            {
                if (await DescribeAsync(shares, reports, blob.Share, stopping) is { } description)
                {
                    Output(line).WriteLine($"{description} '{server.Locate(blob.Share)}'");
                }
            }
        }

        return 0;
    }

    private static async Task<StorageReports?> TryOpenReportsAsync(ServerView server)
    {
        try
        {
            return await server.OpenReportsAsync();
        }
        catch (StorageServerException)
        {
            // Python Tahoe's directories have no lease database.
            return null;
        }
    }

    /// <returns>Null if the share was deleted just now.</returns>
    private static async Task<string?> DescribeAsync(IShareBackend shares, StorageReports? reports, ShareId id, CancellationToken stopping)
    {
        try
        {
            await using var blob = await shares.OpenAsync(id, stopping);
            if (blob is null || await ContainerInspector.OpenAsync(blob, stopping) is not { } share)
            {
                return blob is null ? null : "UNKNOWN damaged";
            }

            if (await ShareContents.ReadAsync(share, stopping) is not { } contents)
            {
                return $"UNKNOWN {share.Kind.ToString().ToLowerInvariant()}";
            }

            var now = TimeProvider.System.GetUtcNow();
            var recorded = reports is null ? null : await reports.GetLeaseEndAsync(id);
            var left = (await share.ReadLeaseEndsAsync(stopping)).Append(recorded ?? now).Append(now).Max() - now;
            return $"{contents.Format} {id.Index} {contents.Needed}/{contents.Total} {contents.Size} {contents.Version} {(long)left.TotalSeconds}";
        }
        catch (StorageServerException error) when (error.Failure == StorageFailure.Broken)
        {
            return "UNKNOWN unreadable";
        }
    }
}
