using System.Collections.Concurrent;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Http;
using Tahoe.Client.Traversal;
using Tahoe.Web.Errors;
using Tahoe.Web.Operations;
using Tahoe.Web.Pages;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Checking;

internal sealed record Finding(Visit Visit, CheckReport Report);

/// <summary><c>t=start-deep-check</c>. It keeps the details only of objects that had something wrong.</summary>
internal sealed class DeepCheckOperation(DeepWalk walk, Checks checks) : ISlowOperation
{
    private readonly ConcurrentQueue<Finding> troubled = new();
    private long sound;

    public async Task RunAsync(CancellationToken cancellation)
    {
        await foreach (var finding in walk.Tree.InspectAsync(async (visit, stop) => new Finding(visit, await checks.CheckInWalkAsync(visit.Target.Cap, stop)), cancellation))
        {
            if (!finding.Report.WasHealthy || CheckReport.CorruptShares(finding.Report.Result?.Before).Any())
            {
                troubled.Enqueue(finding);
            }
            else if (finding.Report.Index is not null)
            {
                sound++;
            }
        }
    }

    public Task SendAsync(WebRequest request, bool finished)
    {
        var (asJson, findings) = (request.Arguments.Choice("output", "HTML", "JSON") == "JSON", troubled.ToArray());
        if (request.Path is [_, _, { Length: > 0 } index, ..])
        {
            var report = Array.Find(findings, finding => finding.Report.Index.ToString() == index)?.Report
                ?? throw new WebError(StatusCodes.Status404NotFound, "This check has found nothing wrong with that storage index.");
            return asJson ? request.Response.WriteJsonAsync(report.ToJson()) : request.Response.WritePageAsync(() => new CheckPage(report, name: null));
        }

        var counts = Counts([.. findings.Select(finding => finding.Report)], sound);
        return asJson
            ? SendJsonAsync(request.Response, counts, findings, finished)
            : request.Response.WritePageAsync(() => new DeepCheckPage(request.Path[1], counts, findings, finished));
    }

    private (string Name, long Count)[] Counts(CheckReport[] reports, long others)
    {
        var all = others + reports.Length;
        var (unhealthy, stillUnhealthy) = (reports.Count(report => !report.WasHealthy), reports.Count(report => !report.IsHealthy));
        var (attempted, successful) = (reports.Count(report => report.Result?.WasAttempted is true), reports.Count(report => report.Result?.WasSuccessful is true));
        var corrupt = reports.Sum(report => CheckReport.CorruptShares(report.Result?.Before).Count());
        return !checks.Repairs
            ? [("count-objects-checked", all), ("count-objects-healthy", all - unhealthy), ("count-objects-unhealthy", unhealthy), ("count-corrupt-shares", corrupt)]
            :
            [
                ("count-objects-checked", all),
                ("count-objects-healthy-pre-repair", all - unhealthy),
                ("count-objects-unhealthy-pre-repair", unhealthy),
                ("count-objects-healthy-post-repair", all - stillUnhealthy),
                ("count-objects-unhealthy-post-repair", stillUnhealthy),
                ("count-repairs-attempted", attempted),
                ("count-repairs-successful", successful),
                ("count-repairs-unsuccessful", attempted - successful),
                ("count-corrupt-shares-pre-repair", corrupt),
                ("count-corrupt-shares-post-repair", reports.Sum(report => CheckReport.CorruptShares(report.Result?.After).Count())),
            ];
    }

    private async Task SendJsonAsync(HttpResponse response, (string Name, long Count)[] counts, Finding[] findings, bool finished)
    {
        using var stream = await JsonStream.StartAsync(response);
        var json = stream.Writer;
        json.WriteStartObject();
        json.WriteBoolean("finished", finished);
        json.WriteString("root-storage-index", walk.Origin is "" ? "<none>" : walk.Origin);
        Array.ForEach(counts, count => json.WriteNumber(count.Name, count.Count));
        await ListAsync("list-corrupt-shares", findings.SelectMany(finding => CheckReport.CorruptShares(finding.Report.Result?.Before)));
        if (checks.Repairs)
        {
            await ListAsync("list-remaining-corrupt-shares", findings.SelectMany(finding => CheckReport.CorruptShares(finding.Report.Result?.After)));
        }

        await ListAsync("list-unhealthy-files", findings.Where(finding => !finding.Report.WasHealthy)
            .Select(finding => new JsonArray(DeepWalk.PathOf(finding.Visit), finding.Report.ToJson(finding.Report.Result?.Before))));
        json.WritePropertyName("stats");
        walk.Statistics().WriteTo(json);
        json.WriteEndObject();
        await stream.EndLineAsync();

        Task ListAsync(string name, IEnumerable<JsonNode> items) => stream.WriteArrayAsync(name, items, (writer, item) => item.WriteTo(writer));
    }
}
