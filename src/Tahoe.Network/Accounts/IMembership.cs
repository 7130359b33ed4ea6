using Tahoe.Core.Accounts;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Core.Authority;

namespace Tahoe.Network.Accounts;

/// <summary>What a server does for anyone who asks: log-ins, a holder's own usage, and invitations. A refusal is an <see cref="AccountException"/>.</summary>
public interface IMembership
{
    /// <summary>Gives a nonce that is good for one log-in, soon.</summary>
    Task<string> ChallengeAsync(CancellationToken cancellation);

    Task<LoginSession> LogInAsync(LoginRequest request, CancellationToken cancellation);

    /// <param name="swissnum">An account's, or a session's.</param>
    Task<HolderUsage> GetUsageAsync(Swissnum swissnum, CancellationToken cancellation);

    /// <summary>Changes nothing.</summary>
    Task<InvitationTerms> ReadInvitationAsync(Swissnum invitation, NodePublicKey claimant, CancellationToken cancellation);

    /// <summary>Only the key that claims an invitation first can repeat the call.</summary>
    Task<Greeting> ClaimAsync(Swissnum invitation, Greeting greeting, CancellationToken cancellation);
}

/// <param name="Pin">For the session's NURLs. Null if the server speaks only Foolscap.</param>
public sealed record LoginSession(Swissnum Swissnum, TimeSpan Lifetime, KeyPin? Pin);

/// <param name="OneWay">The inviter asks for no storage in return.</param>
public sealed record InvitationTerms(NodePublicKey Inviter, bool OneWay);
