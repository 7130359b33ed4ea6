using Google.Protobuf;
using Grpc.Core;
using Tahoe.Core.Accounts;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Core.Authority;
using Tahoe.Network.Accounts.Wire;
using Tahoe.Network.Connections;
using Tahoe.Network.Control;

namespace Tahoe.Network.Accounts;

/// <summary>Calls a server's membership service. A server that is out of reach is a <see cref="Core.Shares.StorageServerException"/>.</summary>
/// <param name="server">Any FURL of the server. Its swissnum is not sent.</param>
public sealed class MembershipClient(Furl server, IDialer dialer, TimeProvider clock) : IMembership, IDisposable
{
    private const int MaxCards = 16;
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    private readonly ControlChannel channel = new(server with { Swissnum = AccountServices.Login }, dialer, clock);

    /// <summary>The hint at which the server last answered.</summary>
    public ConnectionHint? Hint => channel.Hint;

    private Membership.MembershipClient Server => new(channel.Invoker);

    /// <summary>Logs in with the first card that the server takes.</summary>
    /// <exception cref="AccountException">Says why it refused the first.</exception>
    public async Task<LoginSession> LogInAsync(IEnumerable<MembershipCard> cards, NodeKey holder, CancellationToken cancellation)
    {
        AccountException? refusal = null;
        foreach (var card in cards.Take(MaxCards))
        {
            try
            {
                return await LogInAsync(LoginRequest.Sign(card, holder, server.TubId, await ChallengeAsync(cancellation)), cancellation);
            }
            catch (AccountException error)
            {
                refusal ??= error;
            }
        }

        throw refusal ?? new("This node has no card for the server.");
    }

    public Task<string> ChallengeAsync(CancellationToken cancellation) => AskAsync(async options => (await Server.ChallengeAsync(new(), options)).Text, cancellation);

    public Task<LoginSession> LogInAsync(LoginRequest request, CancellationToken cancellation) => AskAsync(
        async options =>
        {
            var session = await Server.LogInAsync(
                new() { Card = request.Card, ServerTubId = request.Server, Nonce = request.Nonce, Signature = ByteString.CopyFrom(request.Signature.Span) }, options);
            return new LoginSession(Swissnum.Parse(session.Swissnum), TimeSpan.FromSeconds(session.LifetimeSeconds), KeyPin.TryParse(session.KeyPin, out var pin) ? pin : null);
        },
        cancellation);

    public Task<HolderUsage> GetUsageAsync(Swissnum swissnum, CancellationToken cancellation) => AskAsync(
        async options =>
        {
            var usage = await Server.UsageAsync(new() { Swissnum = swissnum.Reveal() }, options);
            return new HolderUsage(AccountId.Parse(usage.Account), usage.OwnBytes, usage.TotalBytes, usage.HasQuota ? usage.Quota : null, usage.Available);
        },
        cancellation);

    public Task<InvitationTerms> ReadInvitationAsync(Swissnum invitation, NodePublicKey claimant, CancellationToken cancellation) => AskAsync(
        async options =>
        {
            var terms = await Server.ReadInvitationAsync(new() { Swissnum = invitation.Reveal(), ClaimantKey = $"{claimant}" }, options);
            return new InvitationTerms(NodePublicKey.Parse(terms.InviterKey), terms.OneWay);
        },
        cancellation);

    public Task<Greeting> ClaimAsync(Swissnum invitation, Greeting greeting, CancellationToken cancellation) =>
        AskAsync(async options => (await Server.ClaimAsync(new() { Swissnum = invitation.Reveal(), Greeting = greeting.ToWire() }, options)).FromWire(), cancellation);

    public void Dispose() => channel.Dispose();

    private Task<T> AskAsync<T>(Func<CallOptions, Task<T>> call, CancellationToken cancellation) =>
        AccountCalls.AskAsync(token => call(new(cancellationToken: token)), Patience, clock, cancellation);
}
