using Tahoe.Core.Shares;
using Tahoe.Storage.Background;
using Tahoe.Storage.Corruption;
using Tahoe.Storage.Crawling;
using Tahoe.Storage.Expiry;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage.Reports;

/// <summary>What a server holds and does. It all comes from the lease database, so another process can ask too.</summary>
public sealed class StorageReports
{
    private static readonly int[] AgeLimitsInDays = [1, 7, 14, 31, 62, 93, 183, 365];

    private readonly LeaseDatabase database;
    private readonly StorageOptions options;
    private readonly LeaseClock clock;

    internal StorageReports(LeaseDatabase database, StorageOptions options, LeaseClock clock) => (this.database, this.options, this.clock) = (database, options, clock);

    public ExpiryPolicy ExpiryPolicy => options.Expiry;

    /// <summary>Until the first crawl ends, totals and forecasts may leave shares out, and nothing expires.</summary>
    public bool IsComplete => database.IsComplete;

    /// <summary>The time by which leases are judged. After an outage or a leap of the clock, it lags for a while.</summary>
    public DateTimeOffset ExpiryTime => clock.Earliest;

    /// <summary>For a process other than the server, which has <see cref="StorageServer.Reports"/>. The caller closes the database.</summary>
    public static async Task<StorageReports> OpenAsync(LeaseDatabase database, StorageOptions options, TimeProvider clock)
    {
        var leaseClock = new LeaseClock(clock, options.Expiry.LongestLease);
        await leaseClock.LoadAsync(database);
        return new(database, options, leaseClock);
    }

    public async Task<StoreTotals> GetTotalsAsync()
    {
        var kinds = await database.SelectAsync<(long Shares, long Bytes)>("SELECT shares, bytes FROM totals ORDER BY kind");
        var accounts = await database.SelectAsync<(string Id, long Shares, long Bytes)>("SELECT id, shares, bytes FROM accounts WHERE shares > 0 OR id >= 'a' ORDER BY id");
        return new(new(kinds[0].Shares, kinds[0].Bytes), new(kinds[1].Shares, kinds[1].Bytes), accounts.ToDictionary(row => row.Id, row => new Usage(row.Shares, row.Bytes)));
    }

    /// <summary>Counts different storage indexes. It reads the whole index of shares, a part at a time so that writes go on.</summary>
    public async Task<long> CountFilesAsync(CancellationToken cancellation)
    {
        var (files, after) = (0L, "");
        while (await database.SelectAsync<(long Count, string? Last)>(
            "SELECT COUNT(DISTINCT storage_index), MAX(storage_index) FROM (SELECT storage_index FROM shares WHERE storage_index > @after ORDER BY storage_index LIMIT 5000) AS part",
            new { after }) is [(var count, { } last)])
        {
            cancellation.ThrowIfCancellationRequested();
            (files, after) = (files + count, last);
        }

        return files;
    }

    /// <summary>The length of <see cref="ListCorruptionAsync"/>.</summary>
    public async Task<long> CountCorruptionAsync() =>
        (await database.SelectAsync<long>("SELECT COUNT(*) FROM advisories UNION ALL SELECT COUNT(*) FROM scrub_findings")).Sum();

    public Task<CrawlProgress> GetCrawlAsync() => database.LoadAsync(SavedStates.Default.CrawlProgress);

    public Task<ScrubProgress> GetScrubAsync() => database.LoadAsync(SavedStates.Default.ScrubProgress);

    public Task<ExpiryProgress> GetExpiryAsync() => database.LoadAsync(SavedStates.Default.ExpiryProgress);

    /// <returns>When the share's last lease nominally ends, or null if it has none on record.</returns>
    public async Task<DateTimeOffset?> GetLeaseEndAsync(ShareId share) =>
        await database.SelectAsync<long>(
            $"SELECT expires_at FROM leases WHERE {ShareRows.ThisShare} ORDER BY expires_at DESC LIMIT 1", new { p0 = share.Index.ToString(), p1 = share.Number }) is [var ends]
            ? DateTimeOffset.FromUnixTimeSeconds(ends)
            : null;

    /// <summary>Counts leases by the time since their last renewal, youngest first. It reads the whole index of leases.</summary>
    public async Task<IReadOnlyList<LeaseAges>> GetLeaseAgesAsync()
    {
        List<LeaseAges> bands = [];
        var (now, upper) = (clock.Latest, long.MaxValue);
        foreach (var limit in AgeLimitsInDays.Select(days => (TimeSpan?)TimeSpan.FromDays(days)).Append(null))
        {
            var lower = (now + Lease.Duration - limit)?.ToUnixTimeSeconds() ?? long.MinValue;
            var count = await database.SelectAsync<long>("SELECT COUNT(*) FROM leases WHERE expires_at > @lower AND expires_at <= @upper", new { lower, upper });
            bands.Add(new(bands is [.., var younger] ? younger.Under!.Value : TimeSpan.Zero, limit, count[0]));
            upper = lower;
        }

        return bands;
    }

    /// <summary>The shares that expiry would delete so far ahead, were it enabled and nothing renewed. The cost follows their number.</summary>
    public IAsyncEnumerable<ExpiringShare> ListExpiringAsync(TimeSpan ahead, CancellationToken cancellation) =>
        ExpiredLeases.ListAsync(database, options.Expiry, options.Expiry.Threshold(ExpiryTime + ahead), cancellation)
            .Where(lease => lease.IsLast && options.Blacklist?.Contains(lease.Share.Share.Index) != true)
            .Select(lease => lease.Share);

    /// <summary>The sum of <see cref="ListExpiringAsync"/>.</summary>
    public async Task<Usage> ForecastExpiryAsync(TimeSpan ahead, CancellationToken cancellation) =>
        await ListExpiringAsync(ahead, cancellation).AggregateAsync(default(Usage), (sum, share) => sum + new Usage(1, share.Size), cancellation);

    /// <summary>Clients' advisories and the scrub's findings, newest first.</summary>
    public async Task<IReadOnlyList<CorruptionReport>> ListCorruptionAsync() =>
    [
        .. (await CorruptionLog.ListAsync(database, CorruptionSource.Scrub))
            .Concat(await CorruptionLog.ListAsync(database, CorruptionSource.Client))
            .OrderByDescending(report => report.ReportedAt),
    ];
}

/// <param name="Bytes">Of the shares' data, without their containers.</param>
public readonly record struct Usage(long Shares, long Bytes)
{
    public static Usage operator +(Usage left, Usage right) => new(left.Shares + right.Shares, left.Bytes + right.Bytes);
}

/// <param name="Accounts">Each account is charged the whole of every share on which it holds a lease.</param>
public sealed record StoreTotals(Usage Immutable, Usage Mutable, IReadOnlyDictionary<string, Usage> Accounts)
{
    public Usage All => Immutable + Mutable;
}

/// <param name="Under">Null for the oldest band.</param>
public sealed record LeaseAges(TimeSpan AtLeast, TimeSpan? Under, long Leases);
