using System.Text.Json;
using Microsoft.Extensions.Logging;
using Tahoe.Core.Accounts;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Core.Authority;
using Tahoe.Core.Shares;
using Tahoe.Core.Text;
using Tahoe.Network.Connections;
using Tahoe.Network.Servers;

namespace Tahoe.Network.Accounts;

/// <summary>Logs in to each server for which the node has a card, and leaves every other server to the protocols as it is.</summary>
/// <param name="protocols">In order of preference.</param>
/// <param name="cardsFor">The cards to show a server, the best first. It is asked at each log-in.</param>
public sealed partial class LoginProtocol(
    IReadOnlyList<IStorageProtocol> protocols, Func<StorageAnnouncement, IReadOnlyList<MembershipCard>> cardsFor, NodeKey holder, IDialer dialer, TimeProvider clock, ILoggerFactory logs)
    : IStorageProtocol
{
    private static readonly TimeSpan AnonymousSpell = TimeSpan.FromMinutes(10);

    public string? FindObstacle(StorageAnnouncement server) =>
        LogsInTo(server) ? (server.LoginFurl!.Hints.Any(dialer.Supports) ? null : "its log-in address has no hint of a kind that this node can dial")
        : !server.IsOpen ? "it serves only accounts, and this node has no card for it"
        : ProtocolFor(server) is null ? string.Join("; ", protocols.Select(protocol => protocol.FindObstacle(server)))
        : null;

    public IReadOnlyList<IStorageLink> CreateLinks(StorageAnnouncement server) =>
        LogsInTo(server) ? [new SessionLink(cancellation => LogInAsync(server, cancellation), clock)] : ProtocolFor(server)!.CreateLinks(server);

    private bool LogsInTo(StorageAnnouncement server) => server.LoginFurl is not null && cardsFor(server) is not [];

    private IStorageProtocol? ProtocolFor(StorageAnnouncement server) => protocols.FirstOrDefault(protocol => protocol.FindObstacle(server) is null);

    private async Task<Admission> LogInAsync(StorageAnnouncement server, CancellationToken cancellation)
    {
        var login = server.LoginFurl!;
        using var membership = new MembershipClient(login, dialer, clock);
        try
        {
            // The announcement's own pin could be anyone's. A session goes only to the server that gave it.
            var session = await membership.LogInAsync(cardsFor(server), holder, cancellation);
            return Admit(server, login with { Swissnum = session.Swissnum }, session.Pin is { } pin ? Nurl.ForHints(pin, [membership.Hint!], session.Swissnum) : [], session.Lifetime);
        }
        catch (AccountException refusal) when (server.IsOpen)
        {
            var log = logs.CreateLogger<LoginProtocol>();
            LogAnonymous(log, server.ServerId, refusal.Message);
            return Admit(server, server.Furl!, server.Nurls.OrderBy(nurl => nurl.Hint != membership.Hint), AnonymousSpell);
        }
        catch (AccountException refusal)
        {
            throw new StorageServerException(StorageFailure.Unauthorized, refusal.Message);
        }
    }

    private Admission Admit(StorageAnnouncement server, Furl furl, IEnumerable<Nurl> nurls, TimeSpan lifetime)
    {
        var fields = StorageAnnouncement.Describe(furl, nurls.Take(1), Base32.Encode(server.PermutationSeed.Span)).ToJsonString();
        var admitted = new StorageAnnouncement(server.ServerId, JsonElement.Parse(fields)) { IsStatic = server.IsStatic };
        var protocol = ProtocolFor(admitted) ?? throw new StorageServerException(StorageFailure.Unavailable, "No protocol of this node reaches the server.");
        return new(furl, admitted.Nurls is [var nurl] ? nurl : null, lifetime, () => protocol.CreateLinks(admitted)[0]);
    }

    [LoggerMessage(LogLevel.Information, "Server {Server} took none of this node's cards, so it is used anonymously. {Reason}")]
    private static partial void LogAnonymous(ILogger log, string server, string reason);
}
