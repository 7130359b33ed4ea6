using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Reports;

namespace Tahoe.Storage.Tests.Crawling;

public sealed class CrawlerTests : ServerTest
{
    private const string Holders = "SELECT number, account, date(expires_at, 'unixepoch') FROM leases ORDER BY 1, 2";

    private string Database => Path.Join(Storage, "leases.sqlite");

    [Theory]
    [InlineData("immutable-v1", 1, "5df99bd0bb65732a")]
    [InlineData("immutable-v2", 7, "0908de51ae2f4c79")]
    [InlineData("mutable-v1", 1, "eb937ee07314630c")]
    [InlineData("mutable-v2", 1, "5d8bdbc08d9773bb")]
    public async Task A_takeover_imports_the_leases_inside_containers(string name, int count, string firstHash)
    {
        Plant(0, Fixture(name));
        await RestartAsync(new() { IsFirstUse = true });

        await CrawlAsync();

        Assert.Equal(Enumerable.Repeat("0 anonymous 2027-01-20", count), Committed(Holders));
        Assert.Equal([firstHash], Committed("SELECT lower(hex(substr(MIN(renewal_hash), 1, 8))) FROM leases"));
    }

    [Fact]
    public async Task Leases_beyond_a_mutable_containers_first_four_are_imported()
    {
        var container = Fixture("mutable-v2");
        container[^1] = 1;
        Plant(0, [.. container, 0, 0, 0, 1, 0x70, 0, 0, 0, .. new byte[84]]);
        await RestartAsync(new() { IsFirstUse = true });

        await CrawlAsync();

        Assert.Equal(["2027-01-20", "2029-07-18"], Committed("SELECT date(expires_at, 'unixepoch') FROM leases ORDER BY 1"));
    }

    [Fact]
    public async Task Totals_end_equal_to_the_stores_whatever_was_done_behind_the_servers_back()
    {
        await StoreAsync(0, Bytes("data"));
        await StoreAsync(1, Bytes("vanishes"));
        await StoreAsync(2, Bytes("is replaced"));
        File.Delete(PathOf(1));
        File.Copy(PathOf(0), PathOf(2), overwrite: true);
        File.Copy(PathOf(0), PathOf(3));
        Plant(4, Bytes("rubbish"));
        await File.WriteAllTextAsync(Path.Join(Storage, "shares", "incoming", "debris"), "", Cancellation);
        await AllocateAsync(4, 5);
        await WriteAsync(5, 0, Bytes("da"));

        await CrawlAsync();

        Assert.Equal(new Usage(4, 4 + 4 + 4 + 7), (await Server.Reports.GetTotalsAsync()).All);
        Assert.Equal(["4 starter 2030-02-01"], Committed(Holders).Where(row => row.StartsWith('4')));
        Assert.Contains($"Share {Index}/1 has vanished", Logs.Text);
        Assert.Equal((1, 1), await Server.Reports.GetCrawlAsync() is var crawl ? (crawl.Vanished, crawl.IndexesInLastCycle) : default);
        Assert.Single(StagedFiles);
        Assert.Equal(WriteOutcome.Complete, (await WriteAsync(5, 2, Bytes("ta"))).Outcome);
    }

    [Fact]
    public async Task A_crawl_keeps_to_its_rate_shows_progress_and_resumes_after_a_restart()
    {
        for (var number = 0; number < 5; number++)
        {
            Plant(number, Fixture("immutable-v1"));
        }

        await RestartAsync(new() { CrawlRate = 2 });
        var step = Server.Crawler.StepAsync(Cancellation);
        Clock.Advance(TimeSpan.FromMilliseconds(900));
        Assert.False(step.IsCompleted);
        await AdvanceUntilAsync(step);
        Assert.InRange((await Server.Reports.GetCrawlAsync()).Walk.Fraction, 0.78, 0.79);
        Assert.False(Server.Reports.IsComplete);

        await RestartAsync();
        List<int> opened = [];
        Backend.Before = (operation, share) => opened.AddRange(operation == "open" ? [share.Number] : []);
        await CrawlAsync();
        await RestartAsync();

        Assert.Equal([2, 3, 4], opened);
        Assert.True(Server.Reports.IsComplete);
        Assert.Equal((1, 5), (await Server.Reports.GetCrawlAsync()).Walk is var walk ? (walk.Cycles, walk.Shares) : default);
    }

    [Fact]
    public async Task Steps_skip_nothing_when_one_side_has_far_more_than_the_other()
    {
        for (var number = 0; number < 6; number++)
        {
            await StoreAsync(number, Bytes("data"));
        }

        for (var number = 0; number < 5; number++)
        {
            File.Move(PathOf(number), PathOf(number + 10));
        }

        await RestartAsync(new() { CrawlRate = 2 });
        await AdvanceUntilAsync(CrawlAsync());

        Assert.Equal(["5", "10", "11", "12", "13", "14"], Committed("SELECT number FROM shares ORDER BY 1"));
    }

    [Fact]
    public async Task An_outage_drops_nothing_and_the_crawl_goes_on_afterwards()
    {
        await StoreAsync(0, Bytes("data"));
        File.Move(PathOf(0), PathOf(1));
        Backend.Fail("open", StorageFailure.Unavailable);
        using var stop = new CancellationTokenSource();
        var running = Server.RunAsync(stop.Token);

        await UntilAsync(async () => (await Server.Reports.GetCrawlAsync()).Walk.Problem is not null);
        Assert.Equal(["0 anonymous 2030-02-01"], Committed(Holders));
        Assert.False(Server.Reports.IsComplete);

        Backend.Before = null;
        await AdvanceUntilAsync(UntilAsync(() => Task.FromResult(Server.Reports.IsComplete)));
        Assert.Null((await Server.Reports.GetCrawlAsync()).Walk.Problem);
        await stop.CancelAsync();
        await running;
    }

    [Fact]
    public async Task A_store_that_is_unmounted_under_the_server_is_not_taken_for_empty()
    {
        await StoreMarker.ClaimAsync(Backend, "me", whyExpected: null, Cancellation);
        await RestartAsync();
        await StoreAsync(0, Bytes("data"));
        Directory.Move(Path.Join(Storage, "shares"), Path.Join(Node, "away"));
        Directory.CreateDirectory(Path.Join(Storage, "shares"));

        await FailsAsync(StorageFailure.Unavailable, CrawlAsync);
        await FailsAsync(StorageFailure.Unavailable, () => ReadAsync(ShareKind.Immutable, 0));
        await FailsAsync(StorageFailure.Unavailable, () => StoreAsync(1, Bytes("data")));

        Assert.Single(Committed(Holders));
    }

    [Theory]
    [InlineData("deleted")]
    [InlineData("overwritten")]
    [InlineData("damaged inside")]
    [InlineData("deleted while running")]
    public async Task A_lost_database_is_rebuilt_while_writes_go_on_and_nothing_expires_for_it(string fate)
    {
        StorageOptions options = new() { Expiry = new() { Enabled = true }, CrawlRate = null };
        await RestartAsync(options);
        await StoreAsync(0, Bytes("data"));
        Plant(1, Fixture("immutable-v1"));
        await CrawlAsync();
        if (fate == "deleted while running")
        {
            File.Delete(Database);
        }
        else
        {
            var page = int.Parse(Committed("SELECT rootpage FROM sqlite_schema WHERE name = 'leases'")[0], System.Globalization.CultureInfo.InvariantCulture);
            await Server.DisposeAsync();
            var bytes = await File.ReadAllBytesAsync(Database, Cancellation);
            bytes.AsSpan(fate == "overwritten" ? 0 : (page - 1) * 4096, 4096).Fill(0xEE);
            await File.WriteAllBytesAsync(Database, bytes, Cancellation);
            File.Delete(fate == "deleted" ? Database : Database + ".none");
            await RestartAsync(options);
        }

        await ChangeOtherSlotAsync();
        Assert.Equal(Bytes("data"), await ReadAsync(ShareKind.Immutable, 0));
        Assert.False(Server.Reports.IsComplete);
        await CrawlAsync();
        await Server.Expirer.StepAsync(Cancellation);

        Assert.Equal(["0 starter 2030-02-01", "1 starter 2030-02-01", "9 anonymous 2030-02-01"], Committed(Holders));
        Assert.Equal(!fate.StartsWith("deleted", StringComparison.Ordinal), File.Exists(Database + ".damaged"));
        Assert.Equal(fate != "deleted", Logs.Text.Contains("will be rebuilt", StringComparison.Ordinal));
    }

    [Fact]
    public async Task A_database_lost_in_the_middle_of_a_step_is_not_called_complete()
    {
        await StoreAsync(0, Bytes("data"));
        File.Copy(PathOf(0), PathOf(1));
        Backend.Before = (_, _) => File.Delete(Database);

        await Server.Crawler.StepAsync(Cancellation);
        Assert.False(Server.Reports.IsComplete);
        Backend.Before = null;
        await CrawlAsync();

        Assert.Equal(2, (await Server.Reports.GetTotalsAsync()).All.Shares);
    }

    private Task<SlotResult> ChangeOtherSlotAsync() =>
        Server.ReadTestWriteAsync(new(7), Enabler, Leaseholder, new Dictionary<int, ShareChange> { [9] = Put(0, "new") }, [], Cancellation);
}
