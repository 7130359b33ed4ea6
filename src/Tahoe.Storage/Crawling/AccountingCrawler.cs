using Microsoft.Extensions.Logging;
using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Background;
using Tahoe.Storage.Containers;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Shares;

namespace Tahoe.Storage.Crawling;

/// <summary>Walks the backend and the database side by side, and has every difference looked into.</summary>
internal sealed class AccountingCrawler(
    IShareBackend backend, LeaseDatabase database, Reconciler reconciler, LeaseClock leaseClock, StorageOptions options, TimeProvider clock, ILogger logger)
    : Chore("The accounting crawler", TimeSpan.FromMinutes(1), clock, logger)
{
    // A page of an object store's listing.
    private const int LargestStep = 1000;

    private readonly TimeProvider clock = clock;
    private readonly Pace pace = new(clock, options.CrawlRate);
    private readonly int stepSize = Math.Min(options.CrawlRate ?? LargestStep, LargestStep);

    public override async Task<bool> StepAsync(CancellationToken cancellation)
    {
        var (generation, began) = (database.Generation, clock.GetUtcNow());
        var before = await database.LoadAsync(SavedStates.Default.CrawlProgress);
        if (!before.Walk.IsDue(began, options.CrawlInterval))
        {
            return false;
        }

        var cursor = before.Walk.Cursor;
        await reconciler.RequireSameStoreAsync(cancellation);
        if (cursor is null)
        {
            await backend.RemoveDebrisAsync(cancellation);
        }

        var records = await database.ListAfterAsync(cursor, stepSize);
        var blobs = await backend.WalkAsync(cursor, cancellation).Take(stepSize).ToListAsync(cancellation);

        // Beyond the end of a full list, nothing is known of that side.
        ShareId?[] ends = [records.Count == stepSize ? records[^1].Share : null, blobs.Count == stepSize ? blobs[^1].Share : null];
        var through = ends[0] is { } first && ends[1] is { } second && Precedes(second, first) ? second : ends[0] ?? ends[1];
        records.RemoveAll(record => through is { } last && Precedes(last, record.Share));
        blobs.RemoveAll(blob => through is { } last && Precedes(last, blob.Share));

        var found = await reconciler.ReconcileAsync(Differences(records, blobs), before.IsFirstImport, cancellation);
        await reconciler.RequireSameStoreAsync(cancellation);
        var indexes = (cursor is null ? 0 : before.Indexes) + blobs.Select(blob => blob.Share.Index).Distinct().Count(index => index != cursor?.Index);
        await SaveAsync(generation, new(
            before.Walk.After(began, clock.GetUtcNow(), through, blobs.Count, blobs.Sum(blob => blob.Length)),
            indexes,
            through is null ? indexes : before.IndexesInLastCycle,
            before.Discovered + found.Discovered,
            before.Vanished + found.Vanished,
            before.IsFirstImport,
            new[] { before.NewestImport, found.NewestImport }.Max()));
        await pace.SpendAsync(through is null ? 0 : stepSize, cancellation);
        return through is not null || generation != database.Generation;
    }

    protected override Task NoteProblemAsync(string problem) =>
        database.UpdateAsync(SavedStates.Default.CrawlProgress, crawl => crawl with { Walk = crawl.Walk with { Problem = problem } });

    private static bool Precedes(ShareId left, ShareId right) =>
        left.Index == right.Index ? left.Number < right.Number : string.CompareOrdinal(left.Index.ToString(), right.Index.ToString()) < 0;

    private static List<ShareId> Differences(List<ShareRecord> records, List<StoredBlob> blobs)
    {
        var unmatched = records.ToDictionary(record => record.Share);
        List<ShareId> differences = [.. blobs.Where(blob => !unmatched.Remove(blob.Share, out var record) || !Explains(record, blob)).Select(blob => blob.Share)];
        return [.. differences, .. unmatched.Keys];
    }

    private static bool Explains(ShareRecord record, StoredBlob blob) =>
        record.State == ShareState.Stable
        && (blob.Length == ContainerHeader.ContainerLength(record.Size)
            || (record.Kind == ShareKind.Immutable && PythonContainerHeader.FitsImmutable(record.Size, blob.Length)));

    private async Task SaveAsync(int generation, CrawlProgress progress)
    {
        var finished = !progress.Walk.IsUnderWay;
        if (finished && progress is { IsFirstImport: true, NewestImport: { } lastSignOfLife })
        {
            leaseClock.DistrustSince(lastSignOfLife);
        }

        await database.Commits.RunAsync(async sql =>
        {
            // A database that was replaced during the step lacks what came before, and starts from the beginning.
            if (generation == database.Generation)
            {
                await sql.SaveAsync(SavedStates.Default.CrawlProgress, finished ? progress with { IsFirstImport = false, NewestImport = null } : progress);
                await leaseClock.SaveAsync(sql);
            }
        });
        if (finished)
        {
            database.CompleteGeneration = generation;
        }
    }
}
