using Tahoe.Client.Mutable;
using Tahoe.Core.Caps;

namespace Tahoe.Client.Checking;

/// <summary>Checks, verifies, repairs and leases single files. A directory is checked as its file.</summary>
/// <remarks>A verify cap does everything but repair a mutable file. A failure of this machine is thrown, and never counted against a share.</remarks>
public sealed class Checker
{
    private const int MaxServersInReport = 30;

    private static readonly CheckResult Literal = new() { RecoverableVersions = 1 };

    private readonly GridContext grid;
    private readonly MutableFiles mutable;

    internal Checker(GridContext grid, MutableFiles mutable) => (this.grid, this.mutable) = (grid, mutable);

    /// <exception cref="NotEnoughServersException">No server answered, so nothing is known.</exception>
    public async Task<CheckResult> CheckAsync(FileCap cap, CheckOptions options, CancellationToken cancellation) =>
        CheckFor(cap, options) is { } check ? await InspectAsync(check, options, cancellation) : Literal;

    /// <summary>Checks, and if shares are missing, stale or (with <see cref="CheckOptions.Verify"/>) corrupt, makes them again and checks once more.</summary>
    /// <exception cref="NotEnoughServersException">No server answered, so nothing is known.</exception>
    public async Task<RepairResult> RepairAsync(FileCap cap, CheckOptions options, CancellationToken cancellation)
    {
        var check = CheckFor(cap, options);
        var before = check is null ? Literal : await InspectAsync(check, options, cancellation);
        if (check is null || !check.NeedsRepair(before))
        {
            return new(before, before, WasAttempted: false, null);
        }

        if (check.Obstacle is { } obstacle)
        {
            return new(before, before, WasAttempted: false, obstacle);
        }

        string? problem = null;
        try
        {
            await check.RepairAsync(cancellation);
        }
        catch (GridException error)
        {
            problem = error.Message;
        }

        var after = await InspectAsync(check, options, cancellation);
        return new(before, after, WasAttempted: true, after.ShareFaults.Any() ? problem ?? after.Summary : null);
    }

    private FileCheck? CheckFor(FileCap cap, CheckOptions options) =>
        cap is MutableCap file ? new MutableCheck(mutable.FileOf(file), options)
        : cap.Verifier is ChkVerifyCap verifier ? new ChkCheck(grid, verifier, options)
        : null;

    private async Task<CheckResult> InspectAsync(FileCheck check, CheckOptions options, CancellationToken cancellation)
    {
        var result = await check.InspectAsync(cancellation);
        if (result.Servers.All(server => server.Failure is not null))
        {
            var problem = result.Servers.Count == 0 ? "No storage server is connected" : "No storage server answered";
            throw new NotEnoughServersException(string.Join("\n  ", [$"{problem}, so {result.Index} could not be checked.", .. result.Report.Take(MaxServersInReport)]));
        }

        return options.AddLease ? result with { Servers = await Task.WhenAll(result.Servers.Select(RenewAsync)) } : result;

        async Task<ServerCheck> RenewAsync(ServerCheck found)
        {
            if (found.Shares.Count == 0)
            {
                return found;
            }

            var (index, server) = (result.Index!.Value, found.Server);
            var (renewed, failure) = await grid.AskAsync(timeout => server.Storage.AddLeaseAsync(index, grid.LeaseFor(index, server), timeout), cancellation);
            return found with { LeaseFailure = renewed ? null : failure ?? "it no longer has the shares" };
        }
    }
}
