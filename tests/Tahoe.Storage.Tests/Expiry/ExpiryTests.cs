using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Storage.Expiry;
using Tahoe.Storage.Reports;

namespace Tahoe.Storage.Tests.Expiry;

public sealed class ExpiryTests : ServerTest
{
    private static readonly ExpiryPolicy On = new() { Enabled = true };

    private bool Held => File.Exists(PathOf(0));

    [Theory]
    [InlineData(7)]
    [InlineData(31)]
    [InlineData(60)]
    public async Task A_share_goes_when_its_lease_has_lasted_and_not_before(int days)
    {
        await PrepareAsync(days == 31 ? On : On with { LeaseDuration = TimeSpan.FromDays(days) });

        await ExpireAfterAsync(days);
        Assert.True(Held);
        await ExpireAfterAsync(0.001);

        Assert.False(Held);
        Assert.Equal(default, (await Server.Reports.GetTotalsAsync()).All);
        Assert.Equal(default, (await Server.Reports.GetTotalsAsync()).Accounts["anonymous"]);
        Assert.Equal((1, 4), await Server.Reports.GetExpiryAsync() is var done ? (done.DeletedShares, done.DeletedBytes) : default);
    }

    [Fact]
    public async Task By_default_nothing_goes_but_the_forecast_shows_what_would()
    {
        await PrepareAsync(new());
        await Server.AddLeaseAsync(Index, Leaseholder with { Renew = Secret.Random() }, Cancellation);
        await ExpireAfterAsync(10);
        Assert.Equal(default, await Server.Reports.ForecastExpiryAsync(TimeSpan.Zero, Cancellation));
        Assert.Equal(new Usage(1, 4), await Server.Reports.ForecastExpiryAsync(TimeSpan.FromDays(22), Cancellation));
        Assert.Equal(new LeaseAges(TimeSpan.FromDays(7), TimeSpan.FromDays(14), 2), Assert.Single(await Server.Reports.GetLeaseAgesAsync(), band => band.Leases > 0));

        await ExpireAfterAsync(1000);

        Assert.True(Held);
    }

    [Theory]
    [InlineData(0, true)]
    [InlineData(1, false)]
    public async Task A_cutoff_takes_what_was_last_renewed_before_it(int daysAfterUpload, bool kept)
    {
        await PrepareAsync(On with { Cutoff = Clock.GetUtcNow().AddDays(daysAfterUpload) });
        await ExpireAfterAsync(kept ? 100 : 2);
        Assert.Equal(kept, Held);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Either_kind_can_be_spared(bool mutable)
    {
        await PrepareAsync(On with { Mutable = mutable, Immutable = !mutable });
        await Server.ReadTestWriteAsync(new(7), Enabler, Leaseholder, new Dictionary<int, ShareChange> { [0] = Put(0, "x") }, [], Cancellation);

        await ExpireAfterAsync(32);

        Assert.Equal(mutable, Held);
        Assert.Equal(mutable ? 0 : 1, (await Server.ListSharesAsync(ShareKind.Mutable, new(7), Cancellation)).Count);
    }

    [Fact]
    public async Task One_running_lease_keeps_a_share_while_the_others_are_dropped()
    {
        Plant(0, Fixture("immutable-v1"));
        await PrepareAsync(On, store: false);
        Clock.Advance(TimeSpan.FromDays(20));
        await Server.AddLeaseAsync(Index, Leaseholder, Cancellation);

        await ExpireAfterAsync(20);

        Assert.True(Held);
        Assert.Single(Committed("SELECT * FROM leases"));
        Assert.Equal(["anonymous 1 736", "starter 0 0"], Committed("SELECT * FROM accounts ORDER BY id"));
    }

    [Fact]
    public async Task A_renewal_after_the_query_saves_the_share()
    {
        await PrepareAsync(On);
        Clock.Advance(TimeSpan.FromDays(32));

        // The renewal has the index's lock when expiry nominates the share.
        Task? expiry = null;
        Backend.Before = (operation, _) => expiry ??= operation == "list" ? Server.Expirer.StepAsync(Cancellation) : null;
        Assert.True(await Server.AddLeaseAsync(Index, Leaseholder, Cancellation));
        await expiry!;

        Assert.True(Held);
    }

    [Fact]
    public async Task An_uploader_who_comes_during_the_deletion_is_not_told_that_the_share_is_there()
    {
        await PrepareAsync(On);
        Task<Allocation>? allocation = null;
        Backend.Before = (operation, _) => allocation ??= operation == "delete" ? AllocateAsync(4, 0) : null;

        await ExpireAfterAsync(32);

        Assert.Empty((await allocation!).AlreadyHave);
        Assert.Equal([0], (await allocation).Allocated);
    }

    [Fact]
    public async Task A_crash_before_the_deletion_leaves_a_share_that_can_be_renewed()
    {
        await PrepareAsync(On);
        Backend.Before = (operation, _) =>
        {
            if (operation == "delete")
            {
                TakeCrashImage();
            }
        };
        await ExpireAfterAsync(32);

        await RestartFromCrashImageAsync();
        await Server.AddLeaseAsync(Index, Leaseholder, Cancellation);
        await RestartAsync(new() { Expiry = On });
        await ExpireAfterAsync(1);

        Assert.True(Held);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_clock_that_leaps_ahead_ends_no_lease_early_and_is_believed_after_a_month(bool whileStopped)
    {
        await PrepareAsync(On);
        await (whileStopped ? Server.DisposeAsync() : ValueTask.CompletedTask);
        Clock.Error = TimeSpan.FromDays(3650);
        await (whileStopped ? RestartAsync(new() { Expiry = On }) : Task.CompletedTask);

        await ExpireAfterAsync(0);
        await ExpireAfterAsync(15);
        await RestartAsync(new() { Expiry = On });
        await ExpireAfterAsync(15);
        Assert.True(Held);

        await ExpireAfterAsync(2);
        Assert.False(Held);
        Assert.Equal(Clock.GetUtcNow(), Server.Reports.ExpiryTime);
    }

    [Fact]
    public async Task A_lease_taken_while_the_clock_is_far_behind_survives_the_correction()
    {
        await PrepareAsync(On, store: false);
        Clock.Error = TimeSpan.FromDays(-7300);
        await StoreAsync(0, Bytes("data"));
        Clock.Error = TimeSpan.Zero;

        await ExpireAfterAsync(30);

        Assert.True(Held);
    }

    [Fact]
    public async Task A_takeover_counts_from_the_last_renewal_and_not_from_the_clock()
    {
        Plant(0, Fixture("immutable-v1"));
        await RestartAsync(new() { Expiry = On, IsFirstUse = true });
        await CrawlAsync();

        await ExpireAfterAsync(30);
        Assert.True(Held);
        await ExpireAfterAsync(2);
        Assert.False(Held);
    }

    [Fact]
    public async Task Nothing_expires_before_the_first_crawl_has_ended()
    {
        await RestartAsync(new() { Expiry = On });
        await StoreAsync(0, Bytes("data"));
        await ExpireAfterAsync(32);
        Assert.True(Held);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_blacklisted_or_damaged_share_never_expires(bool blacklisted)
    {
        await PrepareAsync(On);
        await File.WriteAllTextAsync(BlacklistPath, blacklisted ? $"{Index} why" : "", Cancellation);
        FlipByte(0, blacklisted ? 64 : 0);

        await ExpireAfterAsync(32);
        await ExpireAfterAsync(32);

        Assert.True(Held);
    }

    [Fact]
    public void The_query_uses_the_index_and_sorts_nothing()
    {
        var query = ExpiredLeases.Query.Replace("@ends", "0").Replace("@index", "''").Replace("@number", "0").Replace("@threshold", "1");
        var plan = string.Join('\n', Committed($"EXPLAIN QUERY PLAN {query}"));

        Assert.Contains("INDEX leases_by_expiry", plan);
        Assert.DoesNotMatch("SCAN|TEMP B-TREE", plan);
    }

    private async Task PrepareAsync(ExpiryPolicy policy, bool store = true)
    {
        await RestartAsync(new() { Expiry = policy, Blacklist = new(BlacklistPath, Clock, Logs) });
        await CrawlAsync();
        await (store ? StoreAsync(0, Bytes("data")) : Task.CompletedTask);
    }

    private async Task ExpireAfterAsync(double days)
    {
        Clock.Advance(TimeSpan.FromDays(days));
        await Server.Expirer.StepAsync(Cancellation);
    }
}
