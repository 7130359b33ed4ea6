using Microsoft.Extensions.Logging;
using Tahoe.Network.Statistics;
using Tahoe.Node.Running;

namespace Tahoe.Node.Monitoring;

/// <summary>Sends a node's figures to its stats gatherer. The node dials, so it may be behind NAT.</summary>
internal static partial class ReportingPart
{
    private static readonly TimeSpan RetryAfter = TimeSpan.FromSeconds(10);
    private static readonly Metric Reached = Metric.Gauge("tahoe_stats_gatherer_reached", "Whether the gatherer took this node's last report.");

    public static void Add(NodeContext node)
    {
        if (node.Configuration.Get(MonitoringSettings.GathererFurl) is { } furl)
        {
            var gatherer = node.Lifetime.OwnDisposable(new GathererClient(furl, node.Certificate, node.Dialer, node.Clock));
            bool? reached = null;
            node.Statistics.Add(sheet => sheet.Add(Reached, reached == true));
            node.Lifetime.Run(async stopping =>
            {
                var (nickname, interval) = (node.Configuration.Get(NodeSettings.Nickname), node.Configuration.Get(MonitoringSettings.ReportInterval));
                while (true)
                {
                    var problem = await gatherer.SendAsync(new(nickname, interval, await node.Statistics.ReadFiguresAsync(stopping)), stopping);
                    if (problem is not null && reached != false)
                    {
                        LogUnreached(node.Logs.CreateLogger(typeof(ReportingPart)), problem);
                    }

                    reached = problem is null;
                    await Task.Delay(problem is null || interval < RetryAfter ? interval : RetryAfter, node.Clock, stopping);
                }
            });
        }
    }

    [LoggerMessage(LogLevel.Warning, "Cannot report to the stats gatherer, and will keep trying: {Reason}")]
    private static partial void LogUnreached(ILogger log, string reason);
}
