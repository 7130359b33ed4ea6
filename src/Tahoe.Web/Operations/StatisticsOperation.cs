using System.Text.Json.Nodes;
using Tahoe.Web.Pages;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Operations;

/// <summary><c>t=start-deep-stats</c> and <c>t=start-deep-size</c>.</summary>
internal sealed class StatisticsOperation(DeepWalk walk, bool sizeOnly) : ISlowOperation
{
    public async Task RunAsync(CancellationToken cancellation) => await walk.Tree.VisitAsync(cancellation).LongCountAsync(cancellation);

    public Task SendAsync(WebRequest request, bool finished)
    {
        if (request.Context.IsFromBrowser() && request.Arguments["output"] is null)
        {
            return request.Response.WritePageAsync(() => new TreeTotalsPage(walk.Tree.Statistics, finished));
        }

        if (sizeOnly && request.Arguments.Choice("output", "HTML", "TEXT", "JSON") != "JSON")
        {
            var totals = walk.Tree.Statistics;
            return request.Response.WriteTextAsync(finished ? $"finished: yes\nsize: {totals.ImmutableBytes + totals.DirectoryBytes}\n" : "finished: no\n");
        }

        var reply = sizeOnly ? new JsonObject { ["size"] = walk.Statistics() } : walk.Statistics();
        reply["finished"] = finished;
        return request.Response.WriteJsonAsync(reply);
    }
}
