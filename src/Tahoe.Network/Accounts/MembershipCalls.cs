using Grpc.Core;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Network.Accounts.Wire;
using static Tahoe.Network.Accounts.AccountCalls;

namespace Tahoe.Network.Accounts;

/// <summary>The server's end of the membership service.</summary>
internal sealed class MembershipCalls(IMembership server) : Membership.MembershipBase
{
    public override Task<Nonce> Challenge(Nothing request, ServerCallContext context) =>
        AnswerAsync(async () => new Nonce { Text = await server.ChallengeAsync(context.CancellationToken) });

    public override async Task<Session> LogIn(Login request, ServerCallContext context)
    {
        var session = await AnswerAsync(() => server.LogInAsync(new(request.Card, request.ServerTubId, request.Nonce, request.Signature.Memory), context.CancellationToken));
        return new() { Swissnum = session.Swissnum.Reveal(), LifetimeSeconds = (int)session.Lifetime.TotalSeconds, KeyPin = $"{session.Pin}" };
    }

    public override async Task<UsageReply> Usage(UsageRequest request, ServerCallContext context)
    {
        var usage = await AnswerAsync(() => server.GetUsageAsync(Swissnum.Parse(request.Swissnum), context.CancellationToken));
        return new UsageReply { Account = $"{usage.Account}", OwnBytes = usage.OwnBytes, TotalBytes = usage.TotalBytes, Available = usage.Available }
            .With(usage.Quota, (message, bytes) => message.Quota = bytes);
    }

    public override async Task<Terms> ReadInvitation(InvitationQuery request, ServerCallContext context)
    {
        var terms = await AnswerAsync(() => server.ReadInvitationAsync(Swissnum.Parse(request.Swissnum), NodePublicKey.Parse(request.ClaimantKey), context.CancellationToken));
        return new() { InviterKey = $"{terms.Inviter}", OneWay = terms.OneWay };
    }

    public override Task<SignedGreeting> Claim(ClaimRequest request, ServerCallContext context) =>
        AnswerAsync(async () => (await server.ClaimAsync(Swissnum.Parse(request.Swissnum), (request.Greeting ?? new()).FromWire(), context.CancellationToken)).ToWire());
}
