using Tahoe.Core.Accounts;
using Tahoe.Core.Shares;

namespace Tahoe.Storage.Tests.Accounts;

public sealed class QuotaTests : AccountTest
{
    [Fact]
    public async Task An_account_fills_its_quota_to_the_byte_and_can_still_read_and_renew()
    {
        var (alice, bob) = (await AddAsync("1", 100), await AddAsync("2", 100));

        Assert.True(await UploadAsync(alice, 1, 60));
        Assert.Equal((40, 40), await alice.GetVersionAsync(Cancellation) is var version ? (version.AvailableSpace, version.MaximumImmutableShareSize) : default);
        Assert.False(await UploadAsync(alice, 2, 41));
        Assert.True(await UploadAsync(alice, 2, 40));
        Assert.Empty((await AllocateAsync(alice, 3, 0)).Allocated);
        await Editor.SetQuotaAsync("1", 10, Cancellation);

        Assert.Equal(0, (await alice.GetVersionAsync(Cancellation)).AvailableSpace);
        Assert.Equal(60, await SizeAsync(alice, 1));
        Assert.True(await LeaseAsync(alice, 1));
        Assert.Equal([0], (await AllocateAsync(alice, 1, 60)).AlreadyHave);
        Assert.True(await UploadAsync(bob, 3, 100));
        Assert.Equal(["1 100 100", "2 100 100"], await UsageAsync());
    }

    [Fact]
    public async Task Racing_uploads_leases_and_growth_never_pass_a_quota_that_they_share()
    {
        await AddAsync("1", 1000);
        for (var file = 0; file < 60; file += 3)
        {
            await UploadAsync(Server, file, 100);
        }

        var won = await Task.WhenAll(Enumerable.Range(0, 60).Select(file => Task.Run(async () =>
        {
            var account = As($"1.{file % 4}");
            return file % 3 == 1
                ? await UploadAsync(account, file, 100)
                : await Record.ExceptionAsync(() => file % 3 == 0 ? LeaseAsync(account, file) : ResizeAsync(account, file, 100)) switch
                {
                    null => true,
                    StorageServerException { Failure: StorageFailure.NoSpace } => false,
                    var error => throw error,
                };
        })));

        var total = 100 * won.Count(fits => fits);
        Assert.InRange(total, 500, 1000);
        Assert.Equal($"1 0 {total}", (await UsageAsync())[0]);
        Assert.Equal(1000 - total, (await As("1").GetVersionAsync(Cancellation)).AvailableSpace);
    }

    [Fact]
    public async Task An_upload_holds_its_room_until_it_is_aborted_or_fails()
    {
        var alice = await AddAsync("1", 100);
        await AllocateAsync(alice, 1, 100);

        Assert.Equal([0], (await AllocateAsync(alice, 1, 100)).Allocated);
        Assert.False(await UploadAsync(alice, 2, 1));
        await alice.AbortAsync(new(FileIndex(1), 0), Uploader, Cancellation);
        Backend.Fail("commit", StorageFailure.Unavailable);
        await FailsAsync(StorageFailure.Unavailable, () => UploadAsync(alice, 2, 100));
        await FailsAsync(StorageFailure.Unavailable, () => ResizeAsync(alice, 3, 100));
        (Backend.Before, Backend.Capacity) = (null, 0);
        Assert.False(await UploadAsync(alice, 2, 100));
        Backend.Capacity = null;

        Assert.True(await UploadAsync(alice, 2, 100));
    }

    [Fact]
    public async Task Every_quota_above_an_account_binds_it_and_so_do_its_cards_sizes()
    {
        await AddAsync("1", 100);
        await AddAsync("1.4", 50);
        var carded = Server.Accounts.Open(new(AccountId.Parse("1.40.1"), [new(AccountId.Parse("1.40"), 30)]))!;

        Assert.False(await UploadAsync(As("1.4.2"), 1, 51));
        Assert.True(await UploadAsync(As("1.4.2"), 1, 50));
        Assert.True(await UploadAsync(As("1.40.2"), 2, 20));
        Assert.False(await UploadAsync(carded, 3, 11));
        Assert.True(await UploadAsync(carded, 3, 10));
        Assert.False(await UploadAsync(As("1"), 4, 21));
        Assert.True(await UploadAsync(As("1"), 4, 20));

        Assert.Equal(["1 20 100", "1.4 0 50", "1.4.2 50 50", "1.40 0 30", "1.40.1 10 10", "1.40.2 20 20"], await UsageAsync());
    }

    [Fact]
    public async Task Each_account_pays_in_full_for_its_own_lease_and_renews_no_other()
    {
        await RestartAsync(Expiring);
        var (alice, bob, small) = (await AddAsync("1", null), await AddAsync("2", 60), await AddAsync("3", 59));
        await UploadAsync(alice, 1, 60);
        await ExpireAsync(afterDays: 20);

        Assert.Equal([0], (await AllocateAsync(bob, 1, 60)).AlreadyHave);
        Assert.Empty((await AllocateAsync(small, 1, 60)).AlreadyHave);
        await FailsAsync(StorageFailure.NoSpace, () => LeaseAsync(small, 1));
        Assert.Equal(["1 60 60", "2 60 60", "3 0 0"], await UsageAsync());
        await ExpireAsync(afterDays: 20);

        Assert.Equal(["1 0 0", "2 60 60", "3 0 0"], await UsageAsync());
        Assert.Equal(60, await SizeAsync(alice, 1));
    }

    [Fact]
    public async Task A_share_that_does_not_fit_still_lets_its_neighbours_be_renewed()
    {
        await RestartAsync(Expiring);
        var alice = await AddAsync("1", 10);
        await UploadAsync(alice, 1, 10);
        await UploadAsync(Server, 1, 10, number: 1);
        await ExpireAsync(afterDays: 20);

        await FailsAsync(StorageFailure.NoSpace, () => LeaseAsync(alice, 1));
        await ExpireAsync(afterDays: 20);

        Assert.Equal([0], await alice.ListSharesAsync(ShareKind.Immutable, FileIndex(1), Cancellation));
    }

    [Fact]
    public async Task Growth_is_judged_by_the_writers_quota_and_charged_to_every_leaseholder()
    {
        var (writer, reader, full) = (await AddAsync("1", 100), await AddAsync("2", 10), await AddAsync("3", 0));
        await ResizeAsync(writer, 1, 10);
        await LeaseAsync(reader, 1);

        await ResizeAsync(writer, 1, 100);
        await FailsAsync(StorageFailure.NoSpace, () => ResizeAsync(writer, 1, 101));
        await FailsAsync(StorageFailure.NoSpace, () => ResizeAsync(full, 2, 1));
        Assert.Equal(["1 100 100", "2 100 100", "3 0 0"], await UsageAsync());
        await ResizeAsync(reader, 1, 100);
        await ResizeAsync(reader, 1, 90);
        await FailsAsync(StorageFailure.NoSpace, () => ResizeAsync(reader, 1, 91));
        await ResizeAsync(reader, 1, 80);

        // It could not lease what it wrote.
        await FailsAsync(StorageFailure.NoSpace, () => ResizeAsync(full, 1, 70));

        Assert.Equal(80, await SizeAsync(full, 1, ShareKind.Mutable));
        Assert.Equal(["1 80 80", "2 80 80", "3 0 0"], await UsageAsync());
        await ResizeAsync(writer, 1, 0);
        Assert.True(await UploadAsync(writer, 3, 100));
    }

    [Fact]
    public async Task Growth_counts_against_a_quota_once_for_each_leaseholder_that_it_covers()
    {
        await AddAsync("1", 100);
        await ResizeAsync(As("1.1"), 1, 1);
        foreach (var id in new[] { "1.2", "1.3", "1.3.1", "10" })
        {
            await LeaseAsync(As(id), 1);
        }

        await FailsAsync(StorageFailure.NoSpace, () => ResizeAsync(As("1.1"), 1, 26));
        await ResizeAsync(As("1.1"), 1, 25);

        Assert.Equal("1 0 100", (await UsageAsync())[0]);
    }

    [Fact]
    public async Task A_lost_lease_can_be_taken_past_a_quota_only_once()
    {
        await UploadAsync(await AddAsync("1", 100), 1, 100);
        await LoseDatabaseAsync();
        await Editor.SetQuotaAsync("1", 0, Cancellation);

        Assert.True(await LeaseAsync(As("1.1"), 1));
        await FailsAsync(StorageFailure.NoSpace, () => LeaseAsync(As("1.2"), 1));

        Assert.True(await LeaseAsync(As("1.1"), 1));
        Assert.Equal(["1 0 100", "1.1 100 100"], await UsageAsync());
    }

    [Fact]
    public async Task A_quota_bounds_the_number_of_shares_however_small_they_are()
    {
        var alice = await AddAsync("1", 1024);
        await ResizeAsync(alice, 1, 1);
        Task<Allocation> AllocateAllAsync(int file) => alice.AllocateAsync(FileIndex(file), Enumerable.Range(0, 256).ToHashSet(), 0, Uploader, Leaseholder, Cancellation);

        Assert.Equal(256, (await AllocateAllAsync(2)).Allocated.Count);
        Assert.Single((await AllocateAllAsync(3)).Allocated);

        Assert.Equal(0, (await alice.GetVersionAsync(Cancellation)).AvailableSpace);
        Assert.Equal(SlotOutcome.Written, (await ResizeAsync(alice, 1, 2)).Outcome);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task After_the_database_is_lost_quotas_stay_and_a_full_account_can_take_its_leases_again(bool crawled)
    {
        await UploadAsync(await AddAsync("1", 100), 1, 100);

        await LoseDatabaseAsync();
        await (crawled ? CrawlAsync() : Task.CompletedTask);
        Assert.Equal(["1 0 0"], await UsageAsync());
        Assert.False(await UploadAsync(As("1"), 2, 101));
        Assert.True(await UploadAsync(As("1"), 2, 100));
        Assert.True(await LeaseAsync(As("1"), 1));

        Assert.Equal(["1 200 200"], await UsageAsync());
    }

    [Fact]
    public async Task A_card_for_one_storage_index_touches_no_other()
    {
        await UploadAsync(Server, 2, 1);
        var narrow = Server.Accounts.Open(new(AccountId.Parse("1"), [], FileIndex(1)))!;

        Assert.True(await UploadAsync(narrow, 1, 1));
        foreach (var call in new Func<Task>[] { () => UploadAsync(narrow, 3, 1), () => ResizeAsync(narrow, 3, 1), () => LeaseAsync(narrow, 2), () => SizeAsync(narrow, 2) })
        {
            await FailsAsync(StorageFailure.Prohibited, call);
        }
    }
}
