using Tahoe.Storage.Background;
using Tahoe.Storage.Reports;

namespace Tahoe.Cli.Admin;

internal sealed class StorageStatusCommand() : ReportCommand("status", "Show what a server holds, and how its crawler, scrub and expiry are doing.")
{
    protected override async Task PrintAsync(StorageReports reports, TextWriter output, CancellationToken stopping)
    {
        void Print(string label, string text) => output.WriteLine($"{label + ":",-20}{text}");

        var (totals, crawl, scrub, expiry) = (await reports.GetTotalsAsync(), await reports.GetCrawlAsync(), await reports.GetScrubAsync(), await reports.GetExpiryAsync());
        Print("Held", Amount(totals.All) + (reports.IsComplete ? "" : " (so far: the first crawl has not ended)"));
        Print("  immutable", Amount(totals.Immutable));
        Print("  mutable", Amount(totals.Mutable));
        foreach (var (account, usage) in totals.Accounts)
        {
            Print($"Account {account}", Amount(usage));
        }

        Print("Crawler", $"{Describe(crawl.Walk)}; {crawl.Discovered:N0} discovered, {crawl.Vanished:N0} vanished{Problem(crawl.Walk.Problem)}");
        Print("Scrub", $"{Describe(scrub.Walk)}; {scrub.Damaged:N0} damaged{Problem(scrub.Walk.Problem)}");
        Print("Expiry", $"{(reports.ExpiryPolicy.Enabled ? "enabled" : "off")}; deleted {Amount(new(expiry.DeletedShares, expiry.DeletedBytes))}{Problem(expiry.Problem)}");
        output.WriteLine("Leases by days since renewal:");
        foreach (var band in (await reports.GetLeaseAgesAsync()).Where(band => band.Leases > 0))
        {
            Print($"  {band.AtLeast.Days} {(band.Under is { } under ? $"to {under.Days}" : "or more")}", $"{band.Leases:N0}");
        }
    }

    private static string Problem(string? problem) => problem is null ? "" : $". Held up: {problem}";

    private static string Describe(WalkProgress walk) =>
        walk.IsUnderWay ? $"{walk.Fraction * 100:F1}% of cycle {walk.Cycles + 1}, {walk.Shares:N0} shares seen"
        : walk.FinishedAt is { } finished ? $"cycle {walk.Cycles} ended {Time(finished)}, {walk.Shares:N0} shares seen"
        : "not begun";
}
