using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Storage.Reports;

namespace Tahoe.Cli.Admin;

internal sealed class ExpireCommand : ReportCommand
{
    private readonly Option<bool> dryRun;

    public ExpireCommand()
        : base("expire", "List the shares that expiry would delete now, under the expire.* settings in tahoe.cfg.") =>
        dryRun = Declare(new Option<bool>("--dry-run") { Description = "Required: only the running server deletes.", Arity = ArgumentArity.Zero });

    protected override Task<int> RunAsync(ParseResult line, CancellationToken stopping) => line.GetValue(dryRun)
        ? base.RunAsync(line, stopping)
        : throw new CommandException("Add --dry-run to see what would go. The server itself deletes, once [storage] expire.enabled is true.");

    protected override async Task PrintAsync(StorageReports reports, TextWriter output, CancellationToken stopping)
    {
        var total = default(Usage);
        await foreach (var share in reports.ListExpiringAsync(TimeSpan.Zero, stopping))
        {
            output.WriteLine($"{share.Share} {share.Kind.ToString().ToLowerInvariant()}, {share.Size} bytes, last renewed {Time(share.LastRenewed)}");
            total += new Usage(1, share.Size);
        }

        var basis = reports.ExpiryPolicy.Cutoff is { } cutoff ? $"With the cutoff at {Time(cutoff)}" : $"As of {Time(reports.ExpiryTime)}";
        output.WriteLine($"{basis}, expiry would delete {Amount(total)}.{(reports.ExpiryPolicy.Enabled ? "" : " It is not enabled.")}");
        if (!reports.IsComplete)
        {
            output.WriteLine("The first crawl has not ended: this list may be short, and nothing expires until then.");
        }
    }
}
