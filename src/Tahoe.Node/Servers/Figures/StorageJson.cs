using System.Text.Json.Nodes;
using Tahoe.Node.Monitoring;
using Tahoe.Storage.Background;

namespace Tahoe.Node.Servers.Figures;

/// <summary>The document at <c>/storage?t=json</c>. Its first four sections are Python Tahoe's; here one crawler does the work of its two.</summary>
internal sealed class StorageJson(ServerMonitor monitor)
{
    public async Task<JsonObject> ReadAsync(CancellationToken cancellation)
    {
        var (sheet, held) = (new FigureSheet(), await monitor.ReadHoldingsAsync(cancellation));
        TrafficFigures.Describe(sheet, monitor.Server.Instruments);
        StoreFigures.Describe(sheet, monitor);
        StoreFigures.Describe(sheet, await monitor.ReadSpaceAsync(cancellation), monitor.Options);
        StoreFigures.Describe(sheet, held);
        var crawl = held.Crawl.Walk;
        return new()
        {
            ["stats"] = sheet.Figures.ToJson()["stats"]!.DeepClone(),
            ["bucket-counter"] = State(crawl, ("last-complete-bucket-count", held.Files)),
            ["lease-checker"] = State(crawl, ("discovered-shares", held.Crawl.Discovered), ("vanished-shares", held.Crawl.Vanished)),
            ["lease-checker-progress"] = new JsonObject
            {
                ["cycle-in-progress"] = crawl.IsUnderWay,
                ["cycle-complete-percentage"] = 100 * crawl.Fraction,
                ["next-crawl-time"] = crawl.IsUnderWay ? null : crawl.StartedAt?.ToUnixTimeSeconds() + (long)monitor.Options.CrawlInterval.TotalSeconds,
            },
            ["store"] = new JsonObject
            {
                ["backend"] = monitor.Backend,
                ["complete"] = held.IsComplete,
                ["immutable-shares"] = held.Totals.Immutable.Shares,
                ["immutable-bytes"] = held.Totals.Immutable.Bytes,
                ["mutable-shares"] = held.Totals.Mutable.Shares,
                ["mutable-bytes"] = held.Totals.Mutable.Bytes,
                ["corruption-reports"] = held.CorruptionReports,
            },
            ["scrub"] = State(
                held.Scrub.Walk, ("enabled", monitor.Options.ScrubRate > 0), ("cycle-complete-percentage", 100 * held.Scrub.Walk.Fraction), ("damaged-shares", held.Scrub.Damaged)),
            ["expiry"] = new JsonObject
            {
                ["enabled"] = monitor.Options.Expiry.Enabled,
                ["last-cycle-finish-time"] = held.Expiry.FinishedAt?.ToUnixTimeSeconds(),
                ["deleted-shares"] = held.Expiry.DeletedShares,
                ["deleted-bytes"] = held.Expiry.DeletedBytes,
                ["problem"] = held.Expiry.Problem,
            },
            ["recent-requests"] = new JsonArray([.. monitor.Recent.Periods.Select(Describe)]),
        };
    }

    // Python Tahoe numbers cycles from 0.
    private static JsonObject State(WalkProgress walk, params (string Name, JsonNode? Value)[] more) => new(more.Select(field => KeyValuePair.Create(field.Name, field.Value)))
    {
        ["last-cycle-finished"] = walk.Cycles > 0 ? walk.Cycles - 1 : null,
        ["last-cycle-finish-time"] = walk.FinishedAt?.ToUnixTimeSeconds(),
        ["current-cycle"] = walk.IsUnderWay ? walk.Cycles : null,
        ["current-cycle-start-time"] = walk.StartedAt?.ToUnixTimeSeconds(),
        ["problem"] = walk.Problem,
    };

    private static JsonObject Describe(RequestPeriod period) => new()
    {
        ["time"] = period.EndedAt.ToUnixTimeSeconds(),
        ["operations"] = new JsonObject(period.Operations.Select(rate => KeyValuePair.Create<string, JsonNode?>(
            rate.Operation, new JsonObject { ["per-second"] = rate.PerSecond, ["mean-seconds"] = rate.MeanSeconds, ["errors"] = rate.Errors }))),
    };
}
