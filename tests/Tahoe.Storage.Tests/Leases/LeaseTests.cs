using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage.Tests.Leases;

public sealed class LeaseTests : ServerTest
{
    private const string Expiries = "SELECT number, date(expires_at, 'unixepoch') FROM leases ORDER BY 1, 2";

    [Fact]
    public async Task An_acknowledged_share_has_a_committed_lease_under_the_hash_that_Python_Tahoe_uses()
    {
        await StoreAsync(0, Bytes("data"));

        Assert.Equal(["0 2030-02-01"], Committed(Expiries));
        Assert.Equal(
            ["anonymous 40a94cee0d59896c000581cae57197c0e04310bca32e07620f461edb19ad593b"],
            Committed("SELECT account, lower(hex(renewal_hash)) FROM leases"));
    }

    [Fact]
    public async Task Allocating_renews_the_lease_on_every_share_already_held()
    {
        await StoreAsync(0, Bytes("data"));
        Clock.Advance(TimeSpan.FromDays(2));

        await AllocateAsync(4, 1);

        Assert.Equal(["0 2030-02-03"], Committed(Expiries));
    }

    [Fact]
    public async Task Writing_a_slot_renews_its_lease_and_a_failed_test_does_not()
    {
        await SwapAsync(new() { [0] = Put(0, "data"), [1] = Put(0, "data") });
        Clock.Advance(TimeSpan.FromDays(2));

        await ChangeAsync(0, Resize(4));
        await ChangeAsync(1, Put(0, "x") with { Tests = [new(new(0, 1), default)] });

        Assert.Equal(["0 2030-02-03", "1 2030-02-01"], Committed(Expiries));
    }

    [Fact]
    public async Task A_second_secret_adds_a_lease_to_every_share_and_no_usage()
    {
        Assert.False(await Server.AddLeaseAsync(Index, Leaseholder, Cancellation));
        await StoreAsync(0, Bytes("data"));
        await StoreAsync(1, Bytes("data"));
        FlipByte(1, 0);
        Clock.Advance(TimeSpan.FromDays(1));

        Assert.True(await Server.AddLeaseAsync(Index, Leaseholder with { Renew = Secret.Random() }, Cancellation));

        Assert.Equal(["0 2030-02-01", "0 2030-02-02", "1 2030-02-01", "1 2030-02-02"], Committed(Expiries));
        Assert.Equal(["anonymous 2 8", "starter 0 0"], Committed("SELECT * FROM accounts ORDER BY id"));
    }

    [Fact]
    public async Task A_clock_that_was_set_back_shortens_no_lease()
    {
        await StoreAsync(0, Bytes("data"));
        Clock.Error = TimeSpan.FromDays(-365);

        await Server.AddLeaseAsync(Index, Leaseholder, Cancellation);

        Assert.Equal(["0 2030-02-01"], Committed(Expiries));
    }

    [Fact]
    public async Task A_share_is_coming_before_it_appears_and_going_before_it_is_deleted()
    {
        List<string> seen = [];
        Backend.Before = (operation, _) => seen.AddRange(operation is "commit" or "delete" ? Committed("SELECT state FROM shares NATURAL JOIN leases") : []);

        await ChangeAsync(0, Put(0, "data"));
        seen.AddRange(await SettledAsync("SELECT state FROM shares"));
        await ChangeAsync(0, Resize(0));

        Assert.Equal(["0", "1", "2"], seen);
        Assert.Empty(await SettledAsync("SELECT number FROM shares UNION ALL SELECT number FROM leases"));
    }

    [Theory]
    [InlineData("commit", "0 0")]
    [InlineData("committed", "1 4")]
    public async Task Records_that_a_crash_left_in_doubt_are_settled_at_start(string moment, string totals)
    {
        Backend.Before = (operation, _) =>
        {
            if (operation == moment)
            {
                TakeCrashImage();
            }
        };
        await StoreAsync(0, Bytes("data"));

        await RestartFromCrashImageAsync();

        Assert.Empty(await Leases.ListUnsettledAsync());
        Assert.Equal([totals], Committed("SELECT shares, bytes FROM totals WHERE kind = 0"));
        Assert.Equal([totals], Committed("SELECT COUNT(*), COALESCE(SUM(size), 0) FROM shares NATURAL JOIN leases"));
    }

    [Fact]
    public async Task Losing_the_database_loses_no_share()
    {
        await StoreAsync(0, Bytes("data"));
        await Server.DisposeAsync();
        File.Delete(Path.Join(Storage, "leases.sqlite"));

        await RestartAsync();

        Assert.Equal(Bytes("data"), await ReadAsync(ShareKind.Immutable, 0));
    }

    [Fact]
    public async Task A_full_database_gives_no_space_and_no_share_without_a_lease()
    {
        await Leases.Commits.RunAsync(sql => sql.ExecuteScriptAsync(
            "CREATE TRIGGER padding AFTER INSERT ON leases BEGIN INSERT INTO advisories VALUES (1, '', 0, 0, 0, zeroblob(99999)); END; PRAGMA max_page_count = 1"));

        await FailsAsync(StorageFailure.NoSpace, () => StoreAsync(0, Bytes("data")));

        Assert.Null(await ReadAsync(ShareKind.Immutable, 0));
        await Leases.Commits.RunAsync(sql => sql.ExecuteScriptAsync("PRAGMA max_page_count = 9999"));
        await StoreAsync(0, Bytes("data"));
    }

    [Fact]
    public async Task Commits_are_flushed() => Assert.Equal([2], await Leases.SelectAsync<int>("PRAGMA synchronous"));

    [Fact]
    public async Task Work_that_queues_during_a_commit_shares_the_next()
    {
        var release = new TaskCompletionSource();
        var first = Leases.Commits.RunAsync(_ => release.Task);
        List<string> visibleMeanwhile = [];
        var queued = Enumerable.Range(0, 5).Select(account => Leases.Commits.RunAsync(sql =>
        {
            visibleMeanwhile.AddRange(Committed("SELECT COUNT(*) FROM accounts"));
            return sql.ExecuteAsync("INSERT INTO accounts VALUES (@p0, 0, 0)", $"{account}");
        })).ToList();

        release.SetResult();
        await Task.WhenAll([first, .. queued]);

        Assert.Equal(["2", "2", "2", "2", "2"], visibleMeanwhile);
        Assert.Equal(["7"], Committed("SELECT COUNT(*) FROM accounts"));
    }

    [Fact]
    public async Task A_newer_schema_is_refused()
    {
        await Leases.Commits.RunAsync(sql => sql.ExecuteAsync("INSERT INTO schema_versions VALUES (99)"));

        var error = await Assert.ThrowsAsync<StorageServerException>(() => SqliteLeaseDatabase.OpenAsync(Storage, Cancellation));

        Assert.Contains("schema version 99", error.Message, StringComparison.Ordinal);
    }
}
