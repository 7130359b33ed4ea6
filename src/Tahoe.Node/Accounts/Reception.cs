using Tahoe.Core.Accounts;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Core.Authority;
using Tahoe.Network.Accounts;
using Tahoe.Node.Cards;
using Tahoe.Node.Servers;
using Tahoe.Storage;

namespace Tahoe.Node.Accounts;

/// <summary>The public's side of a running server's accounts.</summary>
internal sealed class Reception(StorageServer server, AccountDesk desk, Sessions sessions, ServerEntries entries, NodeKey key, TimeProvider clock) : IMembership
{
    private readonly Nonces nonces = new(clock);

    public Task<string> ChallengeAsync(CancellationToken cancellation) => Task.FromResult(nonces.Create());

    public Task<LoginSession> LogInAsync(LoginRequest request, CancellationToken cancellation)
    {
        const string Stale = "The log-in's nonce is old, used or not this server's.";
        Require(request.Server == $"{entries.TubId}", "The log-in names another server.");
        Require(nonces.IsFresh(request.Nonce), Stale);
        var card = MembershipCard.Parse(request.Card);
        Require(request.IsSignedBy(card.Holder), "The log-in is not signed by the card's holder.");

        // A nonce is spent last, so that strangers cannot fill the list of spent ones.
        var (swissnum, lifetime) = sessions.Issue(card);
        Require(nonces.TrySpend(request.Nonce), Stale);
        return Task.FromResult(new LoginSession(swissnum, lifetime, entries.Pin));
    }

    public Task<HolderUsage> GetUsageAsync(Swissnum swissnum, CancellationToken cancellation) =>
        sessions.Recognise(swissnum) is { } allowance && server.Accounts.IsActive(allowance.Account)
            ? server.Accounts.GetUsageAsync(allowance, cancellation)
            : throw new AccountException("The swissnum is not that of an active account.");

    public Task<InvitationTerms> ReadInvitationAsync(Swissnum invitation, NodePublicKey claimant, CancellationToken cancellation) =>
        Task.FromResult(new InvitationTerms(key.PublicKey, server.AccountEditor.ReadInvitation(invitation, claimant).OneWay));

    public async Task<Greeting> ClaimAsync(Swissnum invitation, Greeting greeting, CancellationToken cancellation)
    {
        var (name, oneWay) = server.AccountEditor.ReadInvitation(invitation, greeting.Key);
        var whole = new Invitation(entries.FurlOf(invitation));
        Require(greeting.IsFor(key.PublicKey, whole), "The claim is not signed for this invitation, or offers what is not its sender's.");
        Require(!server.Accounts.IsRevoked(greeting.Key), "The claimant's key has been revoked.");
        var offer = await desk.ClaimAsync(invitation, greeting.Key, oneWay || greeting.Offer is null ? null : new Friend(name, greeting.Offer), cancellation);
        return Greeting.Sign(key, greeting.Key, whole, offer);
    }

    private static void Require(bool condition, string refusal)
    {
        if (!condition)
        {
            throw new AccountException(refusal);
        }
    }
}
