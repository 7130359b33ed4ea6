using Tahoe.Core.Accounts;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Core.Authority;
using Tahoe.Core.Shares;
using Tahoe.Network.Accounts;
using Tahoe.Network.Connections;
using Tahoe.Network.HttpStorage;
using Tahoe.Node.Accounts;

namespace Tahoe.Node.Tests.Accounts;

public sealed class LoginTests : AccountServerTest
{
    [Fact]
    public async Task A_session_carries_its_cards_limits_across_a_restart_and_then_expires()
    {
        var card = CardForAlice(limits: new(Size: 1000)).Delegate(Alice, Bob.PublicKey, new(AccountId.Parse("1.4.2"), Index: new(1)));
        var session = await LogInAsync(card, Bob);

        await Server.StartAsync();
        Clock.Advance(AccountServer.SessionLifetime - TimeSpan.FromSeconds(1));

        using var link = Connect(session);
        Assert.Equal(1000, (await link.GetVersionAsync(Cancellation)).AvailableSpace);
        Assert.Equal(StorageFailure.Prohibited, (await Assert.ThrowsAsync<StorageServerException>(() => link.ListSharesAsync(ShareKind.Mutable, new(2), Cancellation))).Failure);
        Assert.Equal(new(AccountId.Parse("1.4.2"), 0, 0, null, 1000), await Server.Membership.GetUsageAsync(session, Cancellation));
        Clock.Advance(TimeSpan.FromSeconds(1));
        Assert.False(await OpensAsync(link));
    }

    [Fact]
    public async Task A_card_that_the_server_has_no_reason_to_honour_is_refused()
    {
        await RefusedAsync("does not trust", () => LogInAsync(MembershipCard.Issue(Bob, Alice.PublicKey, new(AccountId.Parse("1"))), Alice));
        await RefusedAsync("does not trust", () => LogInAsync(CardForAlice("2"), Alice));
        await RefusedAsync("another server", () => LogInAsync(CardForAlice(limits: new(Server: Bob.PublicKey)), Alice));
        await RefusedAsync("card's holder", () => LogInAsync(CardForAlice(), Bob));

        // Bob cannot shed his own certificate and pass for Alice, nor name another account.
        var request = LoginRequest.Sign(CardForAlice().Delegate(Alice, Bob.PublicKey, new()), Bob, Server.Entries.TubId, await Server.Membership.ChallengeAsync(Cancellation));
        await RefusedAsync("card's holder", () => Server.Membership.LogInAsync(request with { Card = $"{CardForAlice()}" }, Cancellation));
        await RefusedAsync("not signed by the key before", () => Server.Membership.LogInAsync(request with { Card = request.Card.Replace("=1.4", "=1.5") }, Cancellation));
    }

    [Fact]
    public async Task An_expired_card_is_refused_and_its_session_ends_with_it()
    {
        var card = CardForAlice(limits: new(Expires: Clock.GetUtcNow().AddMinutes(5)));
        using var link = Connect(await LogInAsync(card, Alice));
        Assert.True(await OpensAsync(link));

        Clock.Advance(TimeSpan.FromMinutes(5));

        Assert.False(await OpensAsync(link));
        await RefusedAsync("expired", () => LogInAsync(card, Alice));
    }

    [Fact]
    public async Task A_log_in_cannot_be_replayed_here_or_elsewhere_or_later()
    {
        await using var rogue = await new AccountServer(new(Node.PathOf("rogue")), Clock).StartAsync();
        async Task<LoginRequest> RequestAsync(AccountServer to) => LoginRequest.Sign(CardForAlice(), Alice, to.Entries.TubId, await Server.Membership.ChallengeAsync(Cancellation));
        var (used, late, toRogue) = (await RequestAsync(Server), await RequestAsync(Server), await RequestAsync(rogue));
        await Server.Membership.LogInAsync(used, Cancellation);

        await RefusedAsync("nonce", () => Server.Membership.LogInAsync(used, Cancellation));
        await RefusedAsync("card's holder", () => Server.Membership.LogInAsync(used with { Nonce = late.Nonce }, Cancellation));

        // The rogue has passed on this server's nonce as its own.
        await RefusedAsync("another server", () => Server.Membership.LogInAsync(toRogue, Cancellation));
        await RefusedAsync("card's holder", () => Server.Membership.LogInAsync(toRogue with { Server = used.Server }, Cancellation));
        Clock.Advance(Nonces.Lifetime);
        await RefusedAsync("nonce", () => Server.Membership.LogInAsync(late, Cancellation));
        var beforeRestart = await RequestAsync(Server);
        await RefusedAsync("nonce", async () => await (await Server.StartAsync()).Membership.LogInAsync(beforeRestart, Cancellation));
    }

    [Fact]
    public void A_nonce_that_is_forgotten_stays_spent()
    {
        var nonces = new Nonces(Clock, capacity: 2);
        string[] issued = [nonces.Create(), nonces.Create(), nonces.Create(), nonces.Create()];

        Assert.All(issued, nonce => Assert.True(nonces.TrySpend(nonce)));
        Assert.All(issued, nonce => Assert.False(nonces.TrySpend(nonce)));
    }

    [Fact]
    public async Task A_session_with_any_character_changed_or_from_another_server_is_refused()
    {
        await using var other = await new AccountServer(new(Node.PathOf("other")), Clock).StartAsync();
        await other.Admin.TrustAsync(Root.PublicKey, null, Cancellation);
        var session = await LogInAsync(CardForAlice(limits: new(Size: 1000)), Alice);
        var text = session.Reveal();

        for (var position = 0; position < text.Length; position++)
        {
            var tampered = Swissnum.Parse($"{text[..position]}{(text[position] == '2' ? '3' : '2')}{text[(position + 1)..]}");
            await RefusedAsync("swissnum", () => Server.Membership.GetUsageAsync(tampered, Cancellation));
        }

        using var widened = Connect(Swissnum.Parse(text.Replace("-1000_", "-9000_")));
        Assert.False(await OpensAsync(widened));
        await RefusedAsync("swissnum", () => other.Membership.GetUsageAsync(session, Cancellation));
        Assert.Equal(1000, (await Server.Membership.GetUsageAsync(session, Cancellation)).Quota);
    }

    [Fact]
    public async Task Revoking_any_key_or_shutting_any_account_above_ends_a_live_session()
    {
        var card = CardForAlice().Delegate(Alice, Bob.PublicKey, new(AccountId.Parse("1.4.2")));
        using var link = Connect(await LogInAsync(card, Bob));
        async Task ShutsAsync(string reason, Func<Task> change)
        {
            Assert.True(await OpensAsync(link));
            await change();
            Assert.False(await OpensAsync(link));
            await RefusedAsync(reason, () => LogInAsync(card, Bob));
        }

        foreach (var key in new[] { Bob.PublicKey, Alice.PublicKey, Root.PublicKey })
        {
            await ShutsAsync("revoked", () => Server.Admin.RevokeAsync(key, Cancellation));
            await Server.Admin.ForgetAsync(key, Cancellation);
        }

        Assert.False(await OpensAsync(link));
        await Server.Admin.TrustAsync(Root.PublicKey, null, Cancellation);
        await ShutsAsync("disabled", () => Server.Admin.SetEnabledAsync("1", false, Cancellation));
        await Server.Admin.SetEnabledAsync("1", true, Cancellation);
        await ShutsAsync("removed", () => Server.Admin.RemoveAsync("1.4", Cancellation));
    }

    [Fact]
    public async Task No_swissnum_but_its_own_opens_the_admin_service()
    {
        foreach (var swissnum in new[] { Server.Anonymous, AccountServices.Login, await LogInAsync(CardForAlice(), Alice) })
        {
            using var admin = new AdminClient(Server.Entries.FurlOf(swissnum), new TcpDialer(), TimeProvider.System);
            Assert.Contains("does not accept", (await Assert.ThrowsAsync<StorageServerException>(() => admin.TrustAsync(Alice.PublicKey, null, Cancellation))).Message);
        }

        Assert.Equal([new(Root.PublicKey, false, AccountId.Parse("1"))], await Server.Admin.ListKeysAsync(Cancellation));
    }

    [Fact]
    public async Task A_claim_must_prove_its_key_and_offer_only_its_own_server_and_works_once()
    {
        var invitation = await Server.Admin.InviteAsync("Bob", 5, oneWay: false, Cancellation);
        Task<Greeting> ClaimAsync(Greeting greeting) => Server.Membership.ClaimAsync(invitation.Furl.Swissnum, greeting, Cancellation);
        var announcement = Server.Announcement(isOpen: false).Body.GetRawText();
        StorageOffer OfferOf(NodeKey owner) => new(MembershipCard.Issue(owner, Server.Key.PublicKey, new(AccountId.Parse("1"), Server: owner.PublicKey)), announcement);

        await RefusedAsync("not signed", () => ClaimAsync(Greeting.Sign(Bob, Server.Key.PublicKey, invitation, null) with { Key = Alice.PublicKey }));
        await RefusedAsync("not signed", () => ClaimAsync(Greeting.Sign(Bob, Server.Key.PublicKey, invitation, OfferOf(Alice))));
        await RefusedAsync("not signed", () => ClaimAsync(Greeting.Sign(Bob, Server.Key.PublicKey, invitation, OfferOf(Bob) with { Announcement = "[" })));
        var reply = await ClaimAsync(Greeting.Sign(Bob, Server.Key.PublicKey, invitation, OfferOf(Bob)));
        await RefusedAsync("has been claimed", () => ClaimAsync(Greeting.Sign(Alice, Server.Key.PublicKey, invitation, null)));

        Assert.True(reply.IsFor(Bob.PublicKey, invitation));
        Assert.Equal(5, (await Server.Membership.GetUsageAsync(await LogInAsync(reply.Offer!.Card, Bob), Cancellation)).Quota);
        Assert.Equal("Bob", Assert.Single(new Cards.Wallet(Node).Read(Assert.Fail).Friends).Name);
    }

    [Fact]
    public async Task A_repeated_claim_writes_no_friends_file_and_a_removal_names_the_one_that_stays()
    {
        var invitation = await Server.Admin.InviteAsync("Bob", null, oneWay: false, Cancellation);
        var offer = new StorageOffer(MembershipCard.Issue(Bob, Server.Key.PublicKey, new(AccountId.Parse("1"), Server: Bob.PublicKey)), Server.Announcement(isOpen: false).Body.GetRawText());
        Task<Greeting> ClaimAsync() => Server.Membership.ClaimAsync(invitation.Furl.Swissnum, Greeting.Sign(Bob, Server.Key.PublicKey, invitation, offer), Cancellation);
        await ClaimAsync();
        var file = Assert.Single(Directory.GetFiles(Node.PathOf("private/cards")));
        await File.WriteAllTextAsync(file, "edited", Cancellation);

        await ClaimAsync();

        Assert.Equal(file, Node.PathOf((await Server.Admin.RemoveAsync("Bob", Cancellation)).FriendFile!));
        Assert.Equal("edited", await File.ReadAllTextAsync(file, Cancellation));
    }

    [Fact]
    public async Task A_friends_cards_do_not_open_the_next_holder_of_their_id()
    {
        var card = (await Server.Admin.BefriendAsync("Bob", null, Bob.PublicKey, Cancellation)).Card;
        var delegated = card.Delegate(Bob, Alice.PublicKey, new(AccountId.Parse($"{card.Limits.Account}.1")));
        using var link = Connect(await LogInAsync(delegated, Alice));
        Assert.True(await OpensAsync(link));

        await Server.Admin.RemoveAsync("Bob", Cancellation);
        await Server.Admin.AddAsync("Carol", null, card.Limits.Account, Cancellation);

        Assert.False(await OpensAsync(link));
        await RefusedAsync("does not trust", () => LogInAsync(card, Bob));
    }

    [Fact]
    public async Task A_stranger_cannot_send_a_large_message()
    {
        var request = new LoginRequest(new('a', 64 * 1024), "", "", default);

        Assert.Contains("maximum", (await Assert.ThrowsAsync<StorageServerException>(() => Server.Membership.LogInAsync(request, Cancellation))).Message);
    }

    private static async Task<bool> OpensAsync(HttpStorageClient link) => await Record.ExceptionAsync(() => link.GetVersionAsync(Cancellation)) switch
    {
        null => true,
        StorageServerException { Failure: StorageFailure.Unauthorized } => false,
        var error => throw error,
    };

    private async Task<Swissnum> LogInAsync(MembershipCard card, NodeKey holder) => (await Server.Membership.LogInAsync([card], holder, Cancellation)).Swissnum;

    private HttpStorageClient Connect(Swissnum swissnum) => new(Nurl.ForHints(Server.Entries.Pin!, Server.Entries.Hints, swissnum)[0], new TcpDialer(), TimeProvider.System);
}
