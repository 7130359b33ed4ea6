using Tahoe.Client.Checking;
using Tahoe.Web.Checking;
using static Tahoe.Web.Pages.Forms;

namespace Tahoe.Web.Pages;

internal static class CheckPages
{
    public static Page Of(CheckReport report) => new("Check results", report.Result is not { } result
        ? Html.Of($"<p>{report.Summary(null)}{(report.Index is null ? ": a literal file has no shares to check." : "")}</p>")
        : Html.Of($"""
            {Facts(("Storage index", report.Index), ("Repair", report.WithRepair ? Outcome(result) : null), ("Problem", result.Problem))}
            {Details(result.After)}
            {(result.WasAttempted ? Html.Of($"<h2>Before the repair</h2>{Details(result.Before)}") : Html.None)}
            """));

    private static string Outcome(RepairResult result) =>
        result.WasAttempted ? result.WasSuccessful ? "Repair successful" : "Repair unsuccessful" : result.Problem is null ? "No repair necessary" : "Not attempted";

    private static Html Details(CheckResult result) => Html.Of($"""
        {Facts(
            ("Summary", result.Summary),
            ("Recoverable", result.IsRecoverable ? "yes" : "no"),
            ("Shares", $"{result.GoodShares} good, encoded {result.Needed}-of-{result.Total}"),
            ("Happiness", result.Happiness))}
        {Table(["Server", "Shares"], result.Servers, server => [server.Server, server.Failure ?? string.Join(", ", server.Shares.Select(share => $"{share.Name} ({share.Health})"))])}
        <ul>{Html.Each(result.Report, line => Html.Of($"<li>{line}</li>"))}</ul>
        """);
}
