using Tahoe.Core.Accounts;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Core.Shares;
using Tahoe.Storage.Accounts;

namespace Tahoe.Storage.Tests.Accounts;

public sealed class AccountEditorTests : AccountTest
{
    private static readonly NodePublicKey Key = NodeKey.Create().PublicKey;

    private string[] Notes => [.. Directory.GetFiles(Storage, "store.accounts*").Order(StringComparer.Ordinal)];

    [Fact]
    public async Task Accounts_and_keys_outlive_the_database_and_incoming_and_the_store_holds_no_swissnum()
    {
        var swissnums = Enumerable.Range(0, 70).Select(_ => Swissnum.Create()).ToList();
        foreach (var (number, swissnum) in swissnums.Index())
        {
            await Editor.AddAsync($"{number:D2}{new string('☃', 62)}", number, null, swissnum, Cancellation);
        }

        await Editor.RotateAsync("1", Swissnum.Create(), Cancellation);
        await Editor.SetEnabledAsync("70", false, Cancellation);
        await Editor.RenameAsync("69", "Zoë", Cancellation);
        await Editor.RevokeAsync(Key, Cancellation);
        var before = await Server.Accounts.ListAsync();
        await Server.DisposeAsync();
        Directory.Delete(Path.Join(Storage, "shares", "incoming"), recursive: true);
        await LoseDatabaseAsync();

        Assert.Equal(before, await Server.Accounts.ListAsync());
        Assert.Equal(["", .. Enumerable.Range(2, 69).Select(id => $"{id}")], swissnums.Select(swissnum => $"{Server.Accounts.Recognise(swissnum)?.Account}"));
        Assert.Equal((true, false), (Server.Accounts.IsRevoked(Key), Server.Accounts.IsActive(AccountId.Parse("70.1"))));
        Assert.Equal(3, Notes.Length);
        Assert.All(Notes, note => Assert.InRange(new FileInfo(note).Length, 1, 40_000));
        Assert.DoesNotContain(swissnums[1].Reveal(), string.Concat(Notes.Select(File.ReadAllText)));
    }

    [Theory]
    [InlineData(null)]
    [InlineData("{\"version\":1,\"entr")]
    [InlineData("{\"version\":2,\"entries\":{}}")]
    [InlineData("{\"version\":1,\"entries\":{\"x\":{}}}")]
    public async Task A_server_does_not_start_without_all_its_accounts(string? page)
    {
        await Editor.RevokeAsync(Key, Cancellation);
        File.Delete(Notes[1]);
        await (page is null ? Task.CompletedTask : File.WriteAllTextAsync(Notes[0] + "aaa", page, Cancellation));

        Assert.Contains("holds accounts", (await Assert.ThrowsAsync<StorageServerException>(() => RestartAsync())).Message);
    }

    [Fact]
    public async Task Removing_an_account_drops_its_leases_and_uploads_and_spares_what_others_lease()
    {
        await RestartAsync(Expiring);
        await AddAsync("1", null);
        var (gone, neighbour) = (await AddAsync("1.4", null), As("1.40"));
        await UploadAsync(gone, 1, 10);
        await UploadAsync(As("1.4.2"), 2, 20);
        await LeaseAsync(gone, 2);
        await LeaseAsync(neighbour, 1);
        await AllocateAsync(gone, 3, 30);

        await RefusedAsync("covers 1.4", () => Editor.RemoveAsync("1", Cancellation));
        await RefusedAsync("hold leases: 1. Remove it with --recursive", () => Editor.RemoveAsync("1.4", Cancellation));
        Assert.Equal(new(1, 20, true), await Editor.DropLeasesAsync(await Editor.RemoveAsync("holder of 1.4", Cancellation, recursive: true), Cancellation));

        Assert.Null(As("1.4.2"));
        await FailsAsync(StorageFailure.Unauthorized, () => LeaseAsync(gone, 1));
        Assert.Equal(WriteOutcome.NoSuchUpload, (await gone.WriteAsync(new(FileIndex(3), 0), Uploader, 0, Sample(30), Cancellation)).Outcome);
        Assert.Equal(["1 0 10", "1.40 10 10"], await UsageAsync());
        await ExpireAsync(afterDays: 30);
        Assert.Equal(20, await SizeAsync(Server, 2));
        await LeaseAsync(neighbour, 1);
        await ExpireAsync(afterDays: 2);
        Assert.Equal((10, null), (await SizeAsync(Server, 1), await SizeAsync(Server, 2)));
    }

    [Fact]
    public async Task A_removal_can_be_undone_even_if_the_other_leases_have_lapsed()
    {
        await RestartAsync(Expiring);
        await UploadAsync(Server, 1, 10);
        await CrawlAsync();
        Clock.Advance(TimeSpan.FromDays(40));
        await LeaseAsync(await AddAsync("1", 10), 1);

        Assert.Equal(new(1, 10, true), await Editor.DropLeasesAsync(await Editor.RemoveAsync("1", Cancellation), Cancellation));
        await ExpireAsync(afterDays: 30);
        Assert.True(await LeaseAsync(await AddAsync("1", 10), 1));
        await ExpireAsync(afterDays: 30);

        Assert.Equal(10, await SizeAsync(Server, 1));
    }

    [Fact]
    public async Task Leases_do_not_expire_while_their_account_is_disabled_and_enabling_renews_them()
    {
        await RestartAsync(Expiring);
        await AddAsync("1", null);
        await UploadAsync(As("1.4"), 1, 10);
        await UploadAsync(As("10"), 2, 10);
        await Editor.SetEnabledAsync("1", false, Cancellation);

        await ExpireAsync(afterDays: 100);
        Assert.Equal((10, null), (await SizeAsync(Server, 1), await SizeAsync(Server, 2)));
        await ExpireAsync(afterDays: 30);
        await Editor.SetEnabledAsync("1", true, Cancellation);
        await RestartAsync(Expiring);
        await ExpireAsync(afterDays: 30);
        Assert.Equal(["1 0 10", "1.4 10 10"], await UsageAsync());

        await ExpireAsync(afterDays: 2);
        Assert.Null(await SizeAsync(Server, 1));
    }

    [Theory]
    [InlineData(null)]
    [InlineData("{\"version\":1,\"pages\":0}")]
    public async Task Accounts_survive_a_count_of_their_pages_that_is_lost_or_old(string? head)
    {
        await AddAsync("1", 5);
        var path = Notes[0];
        File.Delete(path);
        await (head is null ? Task.CompletedTask : File.WriteAllTextAsync(path, head, Cancellation));

        await RestartAsync();
        await AddAsync("2", 5);
        await RestartAsync();

        Assert.Equal(["1 0 0", "2 0 0"], await UsageAsync());
        Assert.Contains("\"pages\":1", await File.ReadAllTextAsync(path, Cancellation));
    }

    [Fact]
    public async Task Accounts_that_were_replaced_by_fewer_do_not_come_back()
    {
        await AddAsync("1", 5);

        await new AccountNotes(Backend).ReplaceAsync([], Cancellation);
        await RestartAsync();

        Assert.Empty(await UsageAsync());
    }

    [Fact]
    public async Task A_removal_that_was_cut_short_is_finished_and_its_number_is_not_given_out_again()
    {
        await UploadAsync(await AddAsync("1", null), 1, 10);
        await Editor.RemoveAsync("1", Cancellation);
        await RestartAsync();

        await Server.Remover.StepAsync(Cancellation);

        Assert.Equal(["removed"], Committed("SELECT account FROM leases"));
        Assert.Equal("2", $"{await Editor.AddAsync("holder of 1", null, null, Swissnum.Create(), Cancellation)}");
    }

    [Fact]
    public async Task A_removal_spares_a_share_whose_other_leases_were_lost_with_the_database()
    {
        await UploadAsync(await AddAsync("1", null), 1, 10);
        await LoseDatabaseAsync();
        await LeaseAsync(await AddAsync("2", null), 1);

        await Editor.DropLeasesAsync(await Editor.RemoveAsync("2", Cancellation), Cancellation);
        await ExpireAsync(afterDays: 30);

        Assert.Equal(10, await SizeAsync(Server, 1));
    }

    [Fact]
    public async Task Of_racing_claims_one_wins_and_only_it_may_ask_again()
    {
        var invitation = Swissnum.Create();
        var id = await Editor.InviteAsync("Bob", 5, oneWay: false, invitation, Cancellation);
        await RestartAsync();
        var keys = Enumerable.Range(0, 8).Select(_ => NodeKey.Create().PublicKey).ToList();
        Assert.Equal((false, null), (Server.Accounts.IsActive(id), Server.Accounts.Recognise(invitation)));

        var refusals = await Task.WhenAll(keys.Select(key => Record.ExceptionAsync(() => Task.Run(() => Editor.ClaimAsync(invitation, key, Cancellation))).AsTask()));
        await Editor.SetEnabledAsync("Bob", false, Cancellation);
        await RestartAsync();

        var winner = Assert.Single(keys, key => refusals[keys.IndexOf(key)] is null);
        await RefusedAsync("has been claimed", () => Editor.ClaimAsync(invitation, winner, Cancellation));
        await Editor.SetEnabledAsync("Bob", true, Cancellation);
        Assert.Equal(id, await Editor.ClaimAsync(invitation, winner, Cancellation));
        await RefusedAsync("has been claimed", () => Editor.ClaimAsync(invitation, Key, Cancellation));
        await RefusedAsync("no open invitation", () => Editor.WithdrawAsync("Bob", Cancellation));
    }

    [Fact]
    public async Task A_withdrawn_invitation_cannot_be_claimed()
    {
        var invitation = Swissnum.Create();
        await Editor.InviteAsync("Bob", null, oneWay: true, invitation, Cancellation);
        await RefusedAsync("still waits", () => Editor.SetEnabledAsync("Bob", true, Cancellation));

        await Editor.WithdrawAsync("Bob", Cancellation);

        await RefusedAsync("withdrawn", () => Editor.ClaimAsync(invitation, Key, Cancellation));
    }

    [Fact]
    public async Task New_numbers_keep_clear_of_what_roots_may_name()
    {
        await Editor.TrustAsync(Key, AccountId.Parse("1.4"), Cancellation);
        await UploadAsync(As("2.7"), 1, 1);
        Assert.Equal("3", $"{await Editor.AddAsync("Alice", null, null, Swissnum.Create(), Cancellation)}");

        await Editor.TrustAsync(Key, null, Cancellation);

        Assert.Equal("1000000001", $"{await Editor.AddAsync("Bob", null, null, Swissnum.Create(), Cancellation)}");
    }

    [Fact]
    public async Task Mistakes_are_refused_and_change_nothing()
    {
        await AddAsync("1", 5);
        await Editor.RevokeAsync(Key, Cancellation);
        var before = await Server.Accounts.ListAsync();

        foreach (var name in new[] { "", " Bob", "two\nlines", "\u001b[2J", "\ud800", new('a', 65), "1.4", "anonymous", "holder of 1" })
        {
            await RefusedAsync("name", () => Editor.AddAsync(name, null, null, Swissnum.Create(), Cancellation));
        }

        await RefusedAsync("already an account 1", () => Editor.AddAsync("Bob", null, AccountId.Parse("1"), Swissnum.Create(), Cancellation));
        await RefusedAsync("negative", () => Editor.SetQuotaAsync("1", -1, Cancellation));
        await RefusedAsync("no account 9", () => Editor.SetQuotaAsync("9", 1, Cancellation));
        await RefusedAsync("No account has that name", () => Editor.RemoveAsync("anonymous", Cancellation));
        await RefusedAsync("revoked", () => Editor.TrustAsync(Key, null, Cancellation));
        Assert.Equal(before, await Server.Accounts.ListAsync());
    }
}
