using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Microsoft.AspNetCore.Http;
using Tahoe.Core.Statistics;
using Tahoe.Web.Pages;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Statistics;

/// <summary>The routes that show a node's figures. They need no gateway, so any port can serve them.</summary>
public static partial class StatisticsRoutes
{
    private const string OpenMetricsType = "application/openmetrics-text; version=1.0.0; charset=utf-8";

    /// <summary>Answers <c>/statistics</c>.</summary>
    /// <param name="hasGateway">Whether the port serves the other pages too.</param>
    public static Task SendStatisticsAsync(HttpContext context, Func<CancellationToken, Task<NodeFigures>> read, bool hasGateway) => SendAsync(
        context,
        takesPost: hasGateway,
        ("", async () => await SendPageAsync(context, await read(context.RequestAborted), hasGateway)),
        ("json", async () => await context.Response.WriteJsonAsync((await read(context.RequestAborted)).ToJson())),
        ("openmetrics", async () => await context.Response.WriteTextAsync(OpenMetrics(await read(context.RequestAborted)), contentType: OpenMetricsType)));

    /// <summary>Answers <c>/storage</c>.</summary>
    /// <param name="read">Null on a node that is no server.</param>
    public static Task SendStorageAsync(HttpContext context, Func<CancellationToken, Task<JsonObject>>? read) =>
        SendStorageAsync(context, read, async () => await SendPageAsync(context, "Storage", await read!(context.RequestAborted)));

    internal static Task SendStorageAsync(HttpContext context, Func<CancellationToken, Task<JsonObject>>? read, Func<Task> sendPage) => read is null
        ? context.Response.WriteTextAsync("This node is not a storage server.\n", StatusCodes.Status404NotFound)
        : SendAsync(context, takesPost: false, ("", sendPage), ("json", async () => await context.Response.WriteJsonAsync(await read(context.RequestAborted))));

    private static Task SendPageAsync(HttpContext context, NodeFigures figures, bool hasGateway)
    {
        if (!hasGateway)
        {
            context.Features.Set<Site>(null);
        }

        return SendPageAsync(context, "Statistics", figures.ToJson());
    }

    private static Task SendPageAsync(HttpContext context, string title, JsonObject sections) => context.Response.WritePageAsync(() => new FiguresPage(title, sections));

    /// <param name="takesPost">Python Tahoe's <c>status</c> command reads with POST.</param>
    private static Task SendAsync(HttpContext context, bool takesPost, params (string Name, Func<Task> Send)[] formats)
    {
        if (context.Request.Path.Value!.Trim('/').Contains('/'))
        {
            return context.Response.WriteTextAsync("There is nothing at this address.\n", StatusCodes.Status404NotFound);
        }

        if (context.Request.Method is not ("GET" or "HEAD") && !(takesPost && context.Request.Method == "POST"))
        {
            context.Response.Headers.Allow = takesPost ? "GET, HEAD, POST" : "GET, HEAD";
            return context.Response.WriteTextAsync("This address does not take that method.\n", StatusCodes.Status405MethodNotAllowed);
        }

        var asked = context.Request.Query["t"].ToString().Trim();
        return Array.Find(formats, format => format.Name.Equals(asked, StringComparison.OrdinalIgnoreCase)).Send?.Invoke()
            ?? context.Response.WriteTextAsync($"t must be {string.Join(" or ", formats.Skip(1).Select(format => format.Name))}, or left out.\n", StatusCodes.Status400BadRequest);
    }

    // Python Tahoe's names, which existing dashboards expect. It leaves the dash in "add-lease", and then no scraper accepts the page.
    private static string OpenMetrics(NodeFigures figures)
    {
        var text = new StringBuilder();
        foreach (var (group, values) in new[] { ("counters", figures.Counters), ("stats", figures.Stats) })
        {
            foreach (var (name, value) in values.OrderBy(figure => figure.Key, StringComparer.Ordinal))
            {
                var series = Percentile().Replace(NotInNames().Replace(name, "_"), """{quantile="0.$1$2"}""");
                text.Append(CultureInfo.InvariantCulture, $"tahoe_{group}_{series} {NodeFigures.Plain(value) ?? "NaN"}\n");
            }
        }

        return text.Append("# EOF\n").ToString();
    }

    [GeneratedRegex("[^a-zA-Z0-9_]")]
    private static partial Regex NotInNames();

    [GeneratedRegex("_([0-9]{2})_([0-9])_percentile$")]
    private static partial Regex Percentile();
}
