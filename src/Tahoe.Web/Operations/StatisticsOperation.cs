using System.Text.Json.Nodes;
using Tahoe.Web.Pages;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Operations;

/// <summary><c>t=start-deep-stats</c> and <c>t=start-deep-size</c>.</summary>
internal sealed class StatisticsOperation(DeepWalk walk, bool sizeOnly) : ISlowOperation
{
    private long Size => walk.Tree.Statistics.ImmutableBytes + walk.Tree.Statistics.DirectoryBytes;

    /// <summary><c>GET t=deep-size</c>: the bare number, for which Python Tahoe's munin plugin asks.</summary>
    public static async Task SendSizeAsync(WebRequest request, DeepWalk walk)
    {
        var operation = new StatisticsOperation(walk, sizeOnly: true);
        await operation.RunAsync(request.Cancellation);
        await request.Response.WriteTextAsync($"{operation.Size}\n");
    }

    public async Task RunAsync(CancellationToken cancellation) => await walk.Tree.VisitAsync(cancellation).LongCountAsync(cancellation);

    public Task SendAsync(WebRequest request, bool finished)
    {
        if (request.Context.IsFromBrowser() && request.Arguments["output"] is null)
        {
            return request.Response.WritePageAsync(() => new TreeTotalsPage(walk.Tree.Statistics, finished));
        }

        if (sizeOnly && request.Arguments.Choice("output", "HTML", "TEXT", "JSON") != "JSON")
        {
            return request.Response.WriteTextAsync(finished ? $"finished: yes\nsize: {Size}\n" : "finished: no\n");
        }

        var reply = sizeOnly ? new JsonObject { ["size"] = walk.Statistics() } : walk.Statistics();
        reply["finished"] = finished;
        return request.Response.WriteJsonAsync(reply);
    }
}
