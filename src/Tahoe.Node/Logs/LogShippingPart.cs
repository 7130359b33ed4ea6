using Microsoft.Extensions.Logging;
using Tahoe.Network.Logs;
using Tahoe.Node.Monitoring;
using Tahoe.Node.Running;

namespace Tahoe.Node.Logs;

/// <summary>Sends a node's log to its gatherer. It is added first, so that it is stopped last.</summary>
internal static class LogShippingPart
{
    private static readonly Metric Dropped = Metric.Counter("tahoe_log_dropped_lines_total", "Lines that were lost because the log gatherer was slow or absent.");

    public static void Add(NodeContext node, LogFeed feed)
    {
        if (node.LinkTo(LogSettings.GathererFurl, "log gatherer", "only the latest lines are kept for it") is { } gatherer)
        {
            var level = node.Configuration.Get(NodeSettings.LeastLogLevel);
            var buffer = node.Lifetime.OwnDisposable(feed.Follow(level < LogLevel.Information ? level : LogLevel.Information));
            node.Statistics.Add(sheet => sheet.Counter("log.dropped_lines", buffer.Dropped, Dropped));
            node.Lifetime.Run(new LogShipper(buffer, gatherer, node.Configuration.Get(NodeSettings.Nickname)).RunAsync);
        }
    }
}
