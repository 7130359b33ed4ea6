using Tahoe.Node.Monitoring;
using Tahoe.Storage;
using Tahoe.Storage.Background;

namespace Tahoe.Node.Servers.Figures;

/// <summary>What a server holds and has room for, and how its background work is doing.</summary>
internal static class StoreFigures
{
    public const string CapacityStat = "storage_server.capacity";
    public const string AvailableStat = "storage_server.disk_avail";
    public const string ConsumedStat = "storage_server.consumed";
    public const string AcceptingStat = "storage_server.accepting_immutable_shares";
    public const string ReservedStat = "storage_server.reserved_space";

    private static readonly Metric Info = Metric.Gauge("tahoe_backend_info", "Always 1. The label says where shares are kept.", "backend");
    private static readonly Metric ReadOnly = Metric.Gauge("tahoe_storage_readonly", "Whether the server is set to take no new shares.");
    private static readonly Metric Allocated = Metric.Gauge("tahoe_storage_allocated_bytes", "The full size of the uploads in flight.");
    private static readonly Metric Reserved = Metric.Gauge("tahoe_storage_reserved_bytes", "The setting reserved_space.");
    private static readonly Metric Capacity = Metric.Gauge("tahoe_storage_capacity_bytes", "The disk's size or max_space, whichever is less. Absent if there is no limit.");
    private static readonly Metric Used = Metric.Gauge("tahoe_storage_used_bytes", "Space in use on the disk, by anything; on a remote store, the shares' data.");
    private static readonly Metric Available = Metric.Gauge("tahoe_storage_available_bytes", "Room for new shares. Absent if there is no limit.");
    private static readonly Metric Accepting = Metric.Gauge("tahoe_storage_accepting_shares", "Whether the server takes new immutable shares.");
    private static readonly Metric Shares = Metric.Gauge("tahoe_storage_shares", "Shares held.", "kind");
    private static readonly Metric ShareBytes = Metric.Gauge("tahoe_storage_share_bytes", "The data of the shares held.", "kind");
    private static readonly Metric Files = Metric.Gauge("tahoe_storage_files", "Files and directories of which a share is held.");
    private static readonly Metric Reports = Metric.Gauge("tahoe_storage_corruption_reports", "Reports of damaged shares on record, from clients and the scrub.");
    private static readonly Metric Discovered = Metric.Counter("tahoe_crawler_discovered_shares_total", "Shares that were found without a record.");
    private static readonly Metric Vanished = Metric.Counter("tahoe_crawler_vanished_shares_total", "Shares that were gone though the server had not deleted them.");
    private static readonly Metric ScrubEnabled = Metric.Gauge("tahoe_scrub_enabled", "Whether the scrub is on.");
    private static readonly Metric Damaged = Metric.Gauge("tahoe_scrub_damaged_shares", "Damaged shares in the current scrub, or else the last.");
    private static readonly Metric ExpiryEnabled = Metric.Gauge("tahoe_expiry_enabled", "Whether shares are deleted when their leases expire.");
    private static readonly Metric ExpiredShares = Metric.Counter("tahoe_expiry_deleted_shares_total", "Shares that expiry has deleted.");
    private static readonly Metric ExpiredBytes = Metric.Counter("tahoe_expiry_deleted_bytes_total", "The data of the shares that expiry has deleted.");

    public static void Describe(FigureSheet sheet, ServerMonitor monitor)
    {
        sheet.Add(Info, 1, monitor.Backend);
        sheet.Add(ReadOnly, monitor.Options.ReadOnly);
        sheet.Add(ScrubEnabled, monitor.Options.ScrubRate > 0);
        sheet.Add(ExpiryEnabled, monitor.Options.Expiry.Enabled);
        sheet.Stat("storage_server.allocated", monitor.Server.AllocatedBytes, Allocated);
        sheet.Stat(ReservedStat, monitor.Options.ReservedSpace, Reserved);
    }

    public static void Describe(FigureSheet sheet, SpaceStatus space, StorageOptions options)
    {
        StatIfKnown(sheet, "storage_server.disk_total", space.Total);
        StatIfKnown(sheet, "storage_server.disk_free_for_root", space.FreeForRoot);
        StatIfKnown(sheet, "storage_server.disk_free_for_nonroot", space.Free);
        StatIfKnown(sheet, CapacityStat, space.Capacity, Capacity);
        StatIfKnown(sheet, AvailableStat, space.Available, Available);
        sheet.Stat("storage_server.disk_used", space.Used, Used);
        sheet.Stat(AcceptingStat, options.ReadOnly || space.Available == 0 ? 0 : 1, Accepting);
    }

    public static void Describe(FigureSheet sheet, HoldingStatus held)
    {
        foreach (var (kind, usage) in new[] { ("immutable", held.Totals.Immutable), ("mutable", held.Totals.Mutable) })
        {
            sheet.Add(Shares, usage.Shares, kind);
            sheet.Add(ShareBytes, usage.Bytes, kind);
        }

        // What a first crawl finds must not look like growth.
        StatIfKnown(sheet, ConsumedStat, held.IsComplete ? held.Totals.All.Bytes : null);
        StatIfKnown(sheet, "storage_server.total_bucket_count", held.Files, Files);
        sheet.Stat("storage_server.total_share_count", held.Totals.All.Shares);
        sheet.Add(Reports, held.CorruptionReports);

        DescribeWalk(sheet, "crawler", held.Crawl.Walk);
        sheet.Add(Discovered, held.Crawl.Discovered);
        sheet.Add(Vanished, held.Crawl.Vanished);
        DescribeWalk(sheet, "scrub", held.Scrub.Walk);
        sheet.Add(Damaged, held.Scrub.Damaged);
        DescribeChore(sheet, "expiry", held.Expiry.FinishedAt, held.Expiry.Problem);
        sheet.Add(ExpiredShares, held.Expiry.DeletedShares);
        sheet.Add(ExpiredBytes, held.Expiry.DeletedBytes);
    }

    private static void DescribeWalk(FigureSheet sheet, string chore, WalkProgress walk)
    {
        sheet.Add(Metric.Gauge($"tahoe_{chore}_progress_ratio", "How far the current cycle has come. 1 between cycles."), walk.Fraction);
        sheet.Add(Metric.Counter($"tahoe_{chore}_cycles_total", "Cycles that have ended."), walk.Cycles);
        DescribeChore(sheet, chore, walk.FinishedAt, walk.Problem);
    }

    private static void DescribeChore(FigureSheet sheet, string chore, DateTimeOffset? finished, string? problem)
    {
        sheet.Add(Metric.Gauge($"tahoe_{chore}_finished_timestamp_seconds", "When a cycle last ended, in Unix time. 0 if none has."), finished?.ToUnixTimeSeconds() ?? 0);
        sheet.Add(Metric.Gauge($"tahoe_{chore}_failing", "Whether the last step failed. It is tried again."), problem is not null);
    }

    private static void StatIfKnown(FigureSheet sheet, string name, long? value, Metric? metric = null)
    {
        if (value is { } known)
        {
            sheet.Stat(name, known, metric);
        }
    }
}
