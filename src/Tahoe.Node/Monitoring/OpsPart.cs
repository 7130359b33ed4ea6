using Microsoft.AspNetCore.Http;
using Tahoe.Core;
using Tahoe.Node.Running;
using Tahoe.Web.Statistics;

namespace Tahoe.Node.Monitoring;

/// <summary>Serves ops.port on every kind of node. It listens before any other part starts, so liveness waits for none of them.</summary>
internal static class OpsPart
{
    private const string UrlFile = "ops.url";

    private static readonly Metric Info = Metric.Gauge("tahoe_node_info", "Always 1. The labels say which node this is.", "kind", "nickname", "tub_id", "version");
    private static readonly Metric Ready = Metric.Gauge("tahoe_node_ready", "Whether /readyz would answer 200.");

    public static async Task AddAsync(NodeContext node, string kind, CancellationToken cancellation)
    {
        var process = new ProcessMonitor(node.Clock);
        node.Lifetime.Run(process.RunAsync);
        node.Statistics.Add(process.Describe);
        node.Statistics.Add(sheet => sheet.Add(Info, 1, kind, node.Configuration.Get(NodeSettings.Nickname), node.Certificate.TubId.ToString(), Product.FullVersion));
        if (node.Configuration.Get(MonitoringSettings.OpsPort) is { } endpoint)
        {
            var listener = await node.ListenAsync(MonitoringSettings.OpsPort, WebListener.StartAsync(node, endpoint, context => HandleAsync(context, node), cancellation));
            node.Directory.Write(UrlFile, listener.LocalUrl);
        }
    }

    private static Task HandleAsync(HttpContext context, NodeContext node)
    {
        context.Response.Headers.XContentTypeOptions = "nosniff";
        context.Response.Headers.CacheControl = "no-store";
        switch (context.Request.Path.Value)
        {
            case "/statistics" or "/statistics/":
                return StatisticsRoutes.SendStatisticsAsync(context, node.Statistics.ReadFiguresAsync, hasGateway: false);
            case not ("/healthz" or "/readyz" or "/metrics"):
                return SendAsync(context, StatusCodes.Status404NotFound, "This port serves /healthz, /readyz, /metrics and /statistics.\n");
            case var _ when context.Request.Method is not ("GET" or "HEAD"):
                context.Response.Headers.Allow = "GET, HEAD";
                return SendAsync(context, StatusCodes.Status405MethodNotAllowed, "This address does not take that method.\n");
            case "/healthz":
                return SendAsync(context, StatusCodes.Status200OK, "ok\n");
            case "/readyz":
                return SendReadinessAsync(context, node.Health);
            default:
                return SendMetricsAsync(context, node);
        }
    }

    private static async Task SendReadinessAsync(HttpContext context, NodeHealth health) =>
        await (await health.FindObstaclesAsync(context.RequestAborted) is [_, ..] obstacles
            ? SendAsync(context, StatusCodes.Status503ServiceUnavailable, $"not ready: {string.Join(", ", obstacles)}\n")
            : SendAsync(context, StatusCodes.Status200OK, "ok\n"));

    private static async Task SendMetricsAsync(HttpContext context, NodeContext node)
    {
        // At once, so that a scrape waits out a dead backend only one time.
        var obstacles = node.Health.FindObstaclesAsync(context.RequestAborted);
        var sheet = await node.Statistics.ReadAsync(context.RequestAborted);
        sheet.Add(Ready, await obstacles is []);
        await SendAsync(context, StatusCodes.Status200OK, sheet.ToPrometheus(), "text/plain; version=0.0.4; charset=utf-8");
    }

    private static Task SendAsync(HttpContext context, int status, string text, string type = "text/plain; charset=utf-8")
    {
        (context.Response.StatusCode, context.Response.ContentType) = (status, type);
        return context.Response.WriteAsync(text, context.RequestAborted);
    }
}
