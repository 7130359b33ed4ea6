using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Storage.Accounts;

namespace Tahoe.Storage.Tests.Accounts;

/// <summary>What keeps one account from using up what all of them share.</summary>
public sealed class NeighbourTests : AccountTest
{
    [Fact]
    public async Task An_account_takes_only_its_portion_of_the_uploads_and_loses_them_when_it_is_disabled()
    {
        await RestartAsync(new() { Limits = new() { UploadsInFlight = 8 } });
        await AddAsync("1", null);
        await AllocateAsync(As("1.4.1"), 1, 1);
        await AllocateAsync(As("1.4.2"), 2, 1);

        await FailsAsync(StorageFailure.Unavailable, () => AllocateAsync(As("1.4.3"), 3, 1));
        await AllocateAsync(As("1.5"), 3, 1);
        await AllocateAsync(As("1.6"), 4, 1);
        await FailsAsync(StorageFailure.Unavailable, () => AllocateAsync(As("1.7"), 5, 1));
        await AllocateAsync(As("2"), 5, 7);
        await Editor.SetEnabledAsync("1", false, Cancellation);

        Assert.Equal(7, Server.AllocatedBytes);
        await Editor.SetEnabledAsync("1", true, Cancellation);
        Assert.True(await UploadAsync(As("1.4.3"), 3, 1));
    }

    [Fact]
    public async Task An_account_takes_only_its_portion_of_a_shares_leaseholders_and_leaves_no_totals_behind()
    {
        await RestartAsync(new() { Limits = new() { AccountsPerShare = 8 } });
        await ResizeAsync(As("1.4.1"), 1, 1);
        await LeaseAsync(As("1.4.2"), 1);

        await FailsAsync(StorageFailure.NoSpace, () => LeaseAsync(As("1.4.3"), 1));
        Assert.True(await LeaseAsync(As("1.4.2"), 1));
        Assert.True(await LeaseAsync(As("1.5"), 1));
        await ResizeAsync(As("1.4.1"), 1, 0);

        Assert.Empty(await SettledAsync("SELECT id FROM account_totals"));
    }

    [Fact]
    public async Task An_account_keeps_only_its_latest_leases_on_a_share()
    {
        await UploadAsync(As("1"), 1, 1);
        await LeaseAsync(As("2"), 1);
        var first = Assert.Single(Committed("SELECT expires_at FROM leases WHERE account = '1'"));

        for (var renewal = 0; renewal < AccountRows.SecretsPerShare; renewal++)
        {
            Clock.Advance(TimeSpan.FromMinutes(1));
            await As("1").AddLeaseAsync(FileIndex(1), new(Secret.Random(), Secret.Random()), Cancellation);
        }

        Assert.Equal([$"1 {AccountRows.SecretsPerShare}"], Committed($"SELECT account, COUNT(*) FROM leases WHERE expires_at > {first} GROUP BY account"));
        Assert.Equal(["2"], Committed($"SELECT account FROM leases WHERE expires_at = {first}"));
        Assert.Equal(["1 1 1", "2 1 1"], await UsageAsync());
    }
}
