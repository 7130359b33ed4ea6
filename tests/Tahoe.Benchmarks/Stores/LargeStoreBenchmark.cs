using System.Buffers.Binary;
using System.Diagnostics;
using Microsoft.Data.Sqlite;
using Tahoe.Core.Shares;
using Tahoe.Node.Servers;
using Tahoe.Storage.Crawling;

namespace Tahoe.Benchmarks.Stores;

/// <summary>What a server with many shares costs, beside an empty one.</summary>
public sealed class LargeStoreBenchmark : GridTest
{
    private const int Recorded = 1_000_000;
    private const int OnDisk = 100_000;

    [Fact]
    public async Task A_million_shares_in_the_database()
    {
        var (empty, large) = (await CreateAsync(), await CreateAsync());
        foreach (var server in new[] { empty, large })
        {
            await CrawledAsync(await server.StartAsync(), cycles: 1);
            await server.StopAsync();
        }

        // The records have no files, which only the next day's crawl would notice.
        Record(large.PathOf("storage/leases.sqlite"));
        var (emptyStart, largeStart) = ((await Figures.TimeAsync(empty.StartAsync)).Seconds, (await Figures.TimeAsync(large.StartAsync)).Seconds);
        using var toEmpty = empty.ConnectStorage();
        using var toLarge = large.ConnectStorage();
        var shares = Indexes(100, seed: 2).Select(index => new ShareId(index, 0)).ToList();
        (string Name, Func<IStorageServer, ShareId, Task> Call, int Rounds)[] operations =
        [
            ("Store a small share", (server, share) => server.StoreAsync(share, [1]), 1),
            ("Look up an index", async (server, share) => Assert.Single(await server.ListSharesAsync(ShareKind.Immutable, share.Index, Wait.Cancellation)), 5),
            ("Add a lease", async (server, share) => Assert.True(await server.AddLeaseAsync(share.Index, DirectStorage.Leaseholder, Wait.Cancellation)), 3),
        ];

        Figures.Heading($"A server with {Recorded:N0} shares in its database");
        Figures.Print("Start-up", largeStart * 1000, "ms", ("empty", emptyStart * 1000));
        foreach (var (name, call, rounds) in operations)
        {
            List<(double Empty, double Large)> times = [];
            foreach (var share in Enumerable.Repeat(shares, rounds).SelectMany(all => all))
            {
                times.Add((await MicrosecondsAsync(() => call(toEmpty, share)), await MicrosecondsAsync(() => call(toLarge, share))));
            }

            Figures.Print(name, Figures.Median(times.Select(time => time.Large)), "µs", ("empty", Figures.Median(times.Select(time => time.Empty))));
        }

        Figures.Print("Peak memory", Figures.PeakMegabytes(large), "MB", ("empty", Figures.PeakMegabytes(empty)));
        await using var view = new ServerView(new(large.Root));
        Assert.Equal(Recorded + shares.Count, (await (await view.OpenReportsAsync()).GetTotalsAsync()).All.Shares);
    }

    [Fact]
    public async Task Crawling_a_hundred_thousand_shares()
    {
        var server = (await CreateAsync()).Configure("storage", "crawler.rate", int.MaxValue);

        // Python Tahoe's container, with 100 bytes of data and one lease.
        var container = new byte[12 + 100 + 72];
        (container[3], container[7], container[11]) = (2, 100, 1);
        BinaryPrimitives.WriteUInt32BigEndian(container.AsSpan(^4), (uint)DateTimeOffset.UtcNow.AddDays(20).ToUnixTimeSeconds());
        foreach (var index in Indexes(OnDisk, seed: 1))
        {
            var directory = Directory.CreateDirectory(server.PathOf($"storage/shares/{index.ToString()[..2]}/{index}"));
            File.WriteAllBytes(Path.Join(directory.FullName, "0"), container);
        }

        Figures.Heading($"Crawling {OnDisk:N0} shares on disk, unthrottled");
        foreach (var (cycle, name) in new[] { (1, "Importing every share"), (2, "With every share known") })
        {
            using var process = Process.GetProcessById((await server.StartAsync()).Process.Id);
            var crawl = await CrawledAsync(server, cycle);
            Assert.Equal((OnDisk, OnDisk), (crawl.Walk.Shares, crawl.Discovered));
            Figures.Print(name, OnDisk / (crawl.Walk.FinishedAt - crawl.Walk.StartedAt)!.Value.TotalSeconds, "shares/s");
            Figures.Print("  per second of the server's processor time", OnDisk / process.TotalProcessorTime.TotalSeconds, "shares/s");
            await server.Configure("storage", "crawler.interval", "0 seconds").StopAsync();
        }
    }

    private static IEnumerable<StorageIndex> Indexes(int count, int seed)
    {
        var random = new Random(seed);
        var bytes = new byte[StorageIndex.Length];
        for (var made = 0; made < count; made++)
        {
            random.NextBytes(bytes);
            yield return StorageIndex.FromBytes(bytes);
        }
    }

    private static void Record(string database)
    {
        using var connection = new SqliteConnection($"Data Source={database};Pooling=False");
        connection.Open();
        using var transaction = connection.BeginTransaction();
        using var insert = new SqliteCommand("INSERT INTO shares VALUES (@index, 0, 0, 1, 1000)", connection, transaction);
        var value = insert.Parameters.Add("@index", SqliteType.Text);
        foreach (var index in Indexes(Recorded, seed: 1).Select(index => index.ToString()).Order(StringComparer.Ordinal))
        {
            value.Value = index;
            insert.ExecuteNonQuery();
        }

        using var rest = new SqliteCommand(
            $"""
            INSERT INTO leases SELECT storage_index, 0, 'anonymous', zeroblob(32), unixepoch(), unixepoch() + 31 * 86400 FROM shares;
            UPDATE totals SET shares = {Recorded}, bytes = {Recorded} * 1000 WHERE kind = 0;
            UPDATE accounts SET shares = {Recorded}, bytes = {Recorded} * 1000 WHERE id = 'anonymous'
            """,
            connection,
            transaction);
        rest.ExecuteNonQuery();
        transaction.Commit();
    }

    private static async Task<CrawlProgress> CrawledAsync(TestNode server, int cycles)
    {
        await using var view = new ServerView(new(server.Root));
        var reports = await view.OpenReportsAsync();
        CrawlProgress crawl = new();
        await Wait.UntilAsync("the crawl", async () => (crawl = await reports.GetCrawlAsync()).Walk.Cycles >= cycles);
        return crawl;
    }

    private static async Task<double> MicrosecondsAsync(Func<Task> call)
    {
        var started = Stopwatch.GetTimestamp();
        await call();
        return Stopwatch.GetElapsedTime(started).TotalMicroseconds;
    }

    private async Task<TestNode> CreateAsync() => (await Grid.CreateServerAsync()).Configure("storage", "scrub.rate", 0);
}
