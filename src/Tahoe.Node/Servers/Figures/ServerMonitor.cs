using Tahoe.Core.Shares;
using Tahoe.Node.Running;
using Tahoe.Node.Stores;
using Tahoe.Storage;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Corruption;
using Tahoe.Storage.Crawling;
using Tahoe.Storage.Expiry;
using Tahoe.Storage.Reports;

namespace Tahoe.Node.Servers.Figures;

/// <summary>A server's room, in bytes. What a remote store without max_space has no figure for is null.</summary>
/// <param name="Total">The file system's size, or max_space on a remote store.</param>
/// <param name="FreeForRoot">With the blocks that a file system keeps back.</param>
/// <param name="Capacity">The total, or max_space if that is less.</param>
/// <param name="Available">What is left for new shares, after the reserve and the uploads in flight.</param>
internal sealed record SpaceStatus(long? Total, long Used, long? FreeForRoot, long? Free, long? Capacity, long? Available);

/// <summary>What the lease database says.</summary>
/// <param name="IsComplete">False until the first crawl has ended, when the totals may leave shares out.</param>
/// <param name="Files">Different storage indexes. Null until a large store has been counted.</param>
/// <param name="CorruptionReports">Those on record, from clients and from the scrub.</param>
internal sealed record HoldingStatus(
    StoreTotals Totals, bool IsComplete, long? Files, CrawlProgress Crawl, ScrubProgress Scrub, ExpiryProgress Expiry, long CorruptionReports);

/// <summary>A running server's state as plain data. It provides itself, and feeds the node's statistics and readiness.</summary>
internal sealed class ServerMonitor(StorageServer server, ConfiguredStore store, StorageOptions options, TimeProvider clock)
{
    private readonly FileCensus census = new(server.Reports, clock);

    public StorageServer Server => server;

    public StorageOptions Options => options;

    /// <summary>As tahoe.cfg names it.</summary>
    public string Backend { get; } = store.Kind.ToString().ToLowerInvariant();

    public RecentRequests Recent { get; } = new(() => server.Instruments.ReadOperations(withLatest: false), clock);

    public static void Add(NodeContext node, StorageServer server, IShareBackend backend, ConfiguredStore store, StorageOptions options)
    {
        var monitor = node.Provide(new ServerMonitor(server, store, options, node.Clock));
        node.Lifetime.Run(monitor.Recent.RunAsync);
        node.Lifetime.Run(monitor.census.RunAsync);
        node.Statistics.Add(sheet => TrafficFigures.Describe(sheet, server.Instruments));
        node.Statistics.Add(sheet => StoreFigures.Describe(sheet, monitor));
        node.Statistics.Add("space", async (sheet, cancellation) => StoreFigures.Describe(sheet, await monitor.ReadSpaceAsync(cancellation), options));
        node.Statistics.Add("holdings", async (sheet, cancellation) => StoreFigures.Describe(sheet, await monitor.ReadHoldingsAsync(cancellation)));
        node.Health.Require("lease database", _ => server.Reports.GetCrawlAsync());

        // No cache stands before the marker, and it is missing from a volume that is no longer mounted.
        node.Health.Require("backend", async cancellation => _ = await backend.ReadNoteAsync(StoreNotes.Marker, cancellation)
            ?? throw new StorageServerException(StorageFailure.Broken, "The store's marker is gone."));
    }

    public async Task<SpaceStatus> ReadSpaceAsync(CancellationToken cancellation)
    {
        var (available, cap) = ((await server.GetVersionAsync(cancellation)).AvailableSpace, options.MaxSpace);
        if (store.Kind == BackendKind.Disk)
        {
            var drive = new DriveInfo(Path.Join(store.StorageDirectory, "shares"));
            var (total, free) = (drive.TotalSize, drive.TotalFreeSpace);
            return new(total, total - free, free, drive.AvailableFreeSpace, Math.Min(total, cap ?? total), available);
        }

        var held = (await server.Reports.GetTotalsAsync()).All.Bytes;
        var left = cap - Math.Min(held, cap ?? 0);
        return new(cap, held, left, left, cap, cap is null && !options.ReadOnly ? null : available);
    }

    public async Task<HoldingStatus> ReadHoldingsAsync(CancellationToken cancellation)
    {
        var reports = server.Reports;
        var (isComplete, totals) = (reports.IsComplete, await reports.GetTotalsAsync());
        return new(
            totals,
            isComplete && reports.IsComplete,
            await census.GetAsync(totals.All.Shares, cancellation),
            await reports.GetCrawlAsync(),
            await reports.GetScrubAsync(),
            await reports.GetExpiryAsync(),
            await reports.CountCorruptionAsync());
    }
}
