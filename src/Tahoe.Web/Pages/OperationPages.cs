using Tahoe.Client.Traversal;
using Tahoe.Web.Checking;
using static Tahoe.Web.Pages.Forms;

namespace Tahoe.Web.Pages;

internal static class OperationPages
{
    public static Page Manifest(IEnumerable<Visit> visits, bool finished) => Progress("Manifest", finished, Table(
        ["Path", "Cap"], visits, visit => [PathOf(visit), visit.Target.Cap is { } cap ? Link(AddressOf(cap), cap.Text) : visit.Target.Text]));

    public static Page DeepCheck(string handle, (string Name, long Count)[] counts, Finding[] findings, bool finished) => Progress("Deep check", finished, Html.Of($"""
        {Facts(counts.Select(count => (count.Name["count-".Length..].Replace('-', ' '), (object?)count.Count)))}
        {Table(["Path", "State"], findings, finding =>
            [PathOf(finding.Visit), Link($"/operations/{Uri.EscapeDataString(handle)}/{finding.Report.Index}", finding.Report.Summary(finding.Report.Result?.After))])}
        """));

    private static string PathOf(Visit visit) => visit.Path.IsEmpty ? "(start)" : string.Join('/', visit.Path);

    private static Page Progress(string title, bool finished, Html results) =>
        new(title, finished ? results : Html.Of($"<p>The operation is still running.</p>{Post("?", "cancel", "Cancel")}{results}"), Refreshes: !finished);
}
