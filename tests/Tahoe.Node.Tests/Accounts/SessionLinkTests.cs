using System.Text.Json;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Time.Testing;
using Tahoe.Core.Announcements;
using Tahoe.Core.Authority;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Foolscap.Storage;
using Tahoe.Foolscap.Tubs;
using Tahoe.Network.Accounts;
using Tahoe.Network.Connections;
using Tahoe.Network.HttpStorage;
using Tahoe.Network.Servers;
using Tahoe.Node.Cards;

namespace Tahoe.Node.Tests.Accounts;

public sealed class SessionLinkTests : AccountServerTest
{
    private static readonly Secret Uploader = Secret.Random();

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_client_logs_in_again_when_the_server_says_that_its_session_has_expired(bool foolscap)
    {
        // The longest card there is, so that its session must fit both protocols.
        var deep = string.Join('.', Enumerable.Repeat(new string('9', 18), 7).Prepend("1"));
        var card = Enumerable.Range(0, 7).Aggregate(CardForAlice(deep, new(Size: long.MaxValue)), (held, _) => held.Delegate(Alice, Alice.PublicKey, new(Size: long.MaxValue)));
        using var link = Protocol(foolscap, new FakeTimeProvider(), CardForAlice("2"), card).CreateLinks(Server.Announcement(isOpen: false))[0];
        await StoreAsync(link, 1);

        Clock.Advance(AccountServer.SessionLifetime);
        await Task.WhenAll(StoreAsync(link, 2), StoreAsync(link, 3));

        Assert.Equal(6, (await UsageAsync())[deep]);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task An_upload_goes_on_while_its_session_is_renewed_ahead_of_time(bool foolscap)
    {
        using var link = Protocol(foolscap, Clock, CardForAlice()).CreateLinks(Server.Announcement(isOpen: false))[0];

        await StoreAsync(link, 1, meanwhile: () => Clock.Advance(AccountServer.SessionLifetime * 0.9));

        Assert.Equal(2, (await UsageAsync())["1.4"]);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Disabling_an_account_stops_an_upload_on_an_open_connection(bool foolscap)
    {
        using var link = Protocol(foolscap, Clock, CardForAlice()).CreateLinks(Server.Announcement(isOpen: false))[0];
        await AllocateAsync(link, 1);

        await Server.Admin.SetEnabledAsync("1.4", false, Cancellation);

        var refusal = await Assert.ThrowsAsync<StorageServerException>(() => link.WriteAsync(new(new(1), 0), Uploader, 0, new byte[2], Cancellation));
        Assert.Equal((StorageFailure.Unauthorized, "Account 1.4 is disabled or removed."), (refusal.Failure, refusal.Message));
        await Server.Admin.SetEnabledAsync("1.4", true, Cancellation);
        await StoreAsync(link, 2);
    }

    [Fact]
    public async Task An_open_server_is_used_with_a_card_if_it_takes_one_and_otherwise_anonymously()
    {
        using var member = Protocol(false, Clock, CardForAlice()).CreateLinks(Server.Announcement(isOpen: true))[0];
        using var stranger = Protocol(false, Clock, CardForAlice("2")).CreateLinks(Server.Announcement(isOpen: true))[0];

        await StoreAsync(member, 1);
        await StoreAsync(stranger, 2);

        Assert.Equal((2, 2), await UsageAsync() is var usage ? (usage["1.4"], usage["anonymous"]) : default);
        Assert.Null(Protocol(false, Clock).FindObstacle(Server.Announcement(isOpen: true)));
        Assert.Contains("no card", Protocol(false, Clock).FindObstacle(Server.Announcement(isOpen: false)));
    }

    [Fact]
    public void A_log_in_address_with_another_tub_id_is_ignored()
    {
        var fields = Server.Entries.Describe(Server.Anonymous, takesCards: true);
        fields["account-login-FURL"] = $"pb://{new string('a', 32)}@tcp:127.0.0.1:1/login";

        Assert.Null(new StorageAnnouncement("attic", JsonElement.Parse(fields.ToJsonString())).LoginFurl);
    }

    [Fact]
    public async Task A_server_must_prove_the_tub_id_that_it_announces_unless_the_operator_listed_it()
    {
        var fields = Server.Entries.Describe(Server.Anonymous, takesCards: false);
        fields["anonymous-storage-FURL"] = $"pb://{new string('a', 32)}@tcp:127.0.0.1:1/name";
        var server = new StorageAnnouncement("attic", JsonElement.Parse(fields.ToJsonString()));
        await using var pool = new ServerPool([Protocol(false, Clock)], Clock, NullLoggerFactory.Instance);
        async Task<ServerVersion> AskAsync()
        {
            using var link = Protocol(false, Clock).CreateLinks(Assert.Single(pool.Statuses).Announcement)[0];
            return await link.GetVersionAsync(Cancellation);
        }

        pool.Suggest(server);
        Assert.Contains("its certificate is not", (await Assert.ThrowsAsync<StorageServerException>(AskAsync)).Message);
        pool.AddStatic(server);

        Assert.NotNull(await AskAsync());
    }

    [Fact]
    public async Task A_removal_reaches_covered_accounts_only_when_it_is_recursive()
    {
        using var link = Protocol(false, Clock, CardForAlice()).CreateLinks(Server.Announcement(isOpen: false))[0];
        await StoreAsync(link, 1);

        await RefusedAsync("--recursive", () => Server.Admin.RemoveAsync("1", Cancellation));

        Assert.Equal(new(1, 2, false), await Server.Admin.RemoveAsync("1", Cancellation, recursive: true));
    }

    [Fact]
    public async Task A_friends_address_gives_way_to_any_other()
    {
        StorageAnnouncement Named(string nickname) => new Friend(nickname, new(MembershipCard.Issue(Server.Key, Alice.PublicKey, CardForAlice().Limits), Server.Announcement(isOpen: false).Body.GetRawText())).Server;
        await using var pool = new ServerPool([Protocol(false, Clock)], Clock, NullLoggerFactory.Instance);

        pool.Suggest(Named("first"));
        pool.Suggest(Named("renamed"));
        Assert.Equal("renamed", Assert.Single(pool.Statuses).Announcement.Nickname);
        pool.AddStatic(Named("listed"));
        pool.Suggest(Named("again"));

        Assert.Equal("listed", Assert.Single(pool.Statuses).Announcement.Nickname);
    }

    private static LoginProtocol Protocol(bool foolscap, TimeProvider clock, params MembershipCard[] cards)
    {
        var (dialer, logs) = (new TcpDialer(), NullLoggerFactory.Instance);
        IStorageProtocol protocol = foolscap ? new FoolscapStorageProtocol(new FoolscapDialer(dialer, new(), TimeProvider.System, logs)) : new HttpStorageProtocol(dialer, TimeProvider.System);
        return new([protocol], _ => cards, Alice, dialer, clock, logs);
    }

    private static Task<Allocation> AllocateAsync(IStorageServer link, uint file) =>
        link.AllocateAsync(new(file), new HashSet<int> { 0 }, 2, Uploader, new(Secret.Random(), Secret.Random()), Cancellation);

    private static async Task StoreAsync(IStorageServer link, uint file, Action? meanwhile = null)
    {
        await AllocateAsync(link, file);
        await link.WriteAsync(new(new(file), 0), Uploader, 0, new byte[1], Cancellation);
        meanwhile?.Invoke();
        Assert.Equal(WriteOutcome.Complete, (await link.WriteAsync(new(new(file), 0), Uploader, 1, new byte[1], Cancellation)).Outcome);
    }

    private async Task<Dictionary<string, long>> UsageAsync() => (await Server.Admin.ListAsync(Cancellation)).ToDictionary(row => row.Id, row => row.OwnBytes);
}
