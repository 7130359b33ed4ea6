using Tahoe.Node.Monitoring;
using Tahoe.Node.Servers.Figures;

namespace Tahoe.Node.Gatherers;

/// <summary>The fleet's figures, and the main ones of each node, for those that Prometheus cannot reach itself.</summary>
internal static class FleetFigures
{
    private const double SecondsPerDay = 86_400;

    private static readonly Metric Nodes = Metric.Gauge("tahoe_fleet_nodes", "Nodes that the gatherer remembers, reporting or not.");
    private static readonly Metric Servers = Metric.Gauge("tahoe_fleet_servers", "Storage servers that are reporting.");
    private static readonly Metric Capacity = Metric.Gauge("tahoe_fleet_capacity_bytes", "Total space of the reporting servers that have a limit.");
    private static readonly Metric Available = Metric.Gauge("tahoe_fleet_available_bytes", "Room for new shares on the reporting servers that have a limit.");
    private static readonly Metric Consumed = Metric.Gauge("tahoe_fleet_share_bytes", "The data of the shares on the reporting servers.");
    private static readonly Metric Growth = Metric.Gauge("tahoe_fleet_daily_growth_bytes", "Growth of the shares' data per day, over the last week. NaN during the first hour.");
    private static readonly Metric UntilFull = Metric.Gauge("tahoe_fleet_time_until_full_seconds", "How long the room lasts at that growth. +Inf without growth.");
    private static readonly Metric Up = PerNode("up", "Whether the node is reporting.");
    private static readonly Metric LastReport = PerNode("report_timestamp_seconds", "When the node last reported, in Unix time.");
    private static readonly Metric Operations = Metric.Counter("tahoe_fleet_node_operations_total", "Operations that clients have asked of the server.", "tub_id", "nickname", "operation");

    private static readonly string[] OperationNames = ["allocate", "write", "close", "abort", "get", "read", "list", "readv", "writev", "add-lease"];

    private static readonly (string Name, Metric Metric)[] Stats =
    [
        (StoreFigures.CapacityStat, PerNode("capacity_bytes", "The server's total space.")),
        (StoreFigures.AvailableStat, PerNode("available_bytes", "The server's room for new shares.")),
        (StoreFigures.ConsumedStat, PerNode("share_bytes", "The data of the server's shares.")),
        (StoreFigures.AcceptingStat, PerNode("accepting_shares", "Whether the server takes new immutable shares.")),
        ("storage_server.total_bucket_count", PerNode("files", "Files and directories of which the server holds a share.")),
        ("node.resident_memory", PerNode("resident_memory_bytes", "The node's resident memory.")),
        ("node.uptime", PerNode("uptime_seconds", "How long the node had been running.")),
    ];

    private static readonly (string Name, Metric Metric)[] Counters =
    [
        ("storage_server.bytes_received", PerNode("received_bytes_total", "Share data from clients.") with { Type = "counter" }),
        ("storage_server.bytes_sent", PerNode("sent_bytes_total", "Share data to clients.") with { Type = "counter" }),
    ];

    public static void Describe(FigureSheet sheet, FleetStatus fleet)
    {
        sheet.Stat("fleet.nodes", fleet.Nodes.Count, Nodes);
        sheet.Stat("fleet.servers", fleet.Servers, Servers);
        sheet.Stat("fleet.capacity", fleet.Capacity, Capacity);
        sheet.Stat("fleet.disk_avail", fleet.Available, Available);
        sheet.Stat("fleet.consumed", fleet.Consumed, Consumed);
        sheet.Stat("fleet.growth_per_day", fleet.GrowthPerDay, Growth);
        sheet.Stat("fleet.days_until_full", fleet.DaysUntilFull);
        sheet.Add(UntilFull, fleet.DaysUntilFull * SecondsPerDay);
        foreach (var node in fleet.Nodes)
        {
            string[] labels = [node.TubId, node.Report.Nickname];
            sheet.Add(Up, node.IsReporting(fleet.At), labels);
            sheet.Add(LastReport, node.ReportedAt.ToUnixTimeSeconds(), labels);
            if (node.IsReporting(fleet.At))
            {
                var (counters, stats) = node.Report.Figures;
                Array.ForEach(Stats, stat => Pass(stats, stat.Name, stat.Metric, labels));
                Array.ForEach(Counters, counter => Pass(counters, counter.Name, counter.Metric, labels));
                Array.ForEach(OperationNames, operation => Pass(counters, $"storage_server.{operation}", Operations, [.. labels, operation]));
            }
        }

        void Pass(IReadOnlyDictionary<string, double> figures, string name, Metric metric, string[] labels)
        {
            if (figures.TryGetValue(name, out var value))
            {
                sheet.Add(metric, value, labels);
            }
        }
    }

    private static Metric PerNode(string name, string help) => Metric.Gauge($"tahoe_fleet_node_{name}", help, "tub_id", "nickname");
}
