using System.Runtime.CompilerServices;
using Microsoft.Extensions.Logging;
using Tahoe.Core;
using Tahoe.Core.Announcements;
using Tahoe.Foolscap.Banana;
using Tahoe.Foolscap.Calls;
using Tahoe.Network.Connections;
using Tahoe.Network.Introducer;

namespace Tahoe.Foolscap.Introducer;

/// <summary>Offers a board to one Foolscap peer.</summary>
internal sealed partial class BoardService(AnnouncementBoard board, ILogger log) : LocalObject("RIIntroducerPublisherAndSubscriberService_v2.tahoe.allmydata.com")
{
    // A peer can look the swissnum up many times, so the bound is on its connection.
    private static readonly ConditionalWeakTable<Connection, HashSet<(long Listener, string Service)>> Subscriptions = [];

    public override long MaxMessageBytes => 4 * SignedAnnouncement.MaxMessageBytes;

    public override async Task<object?> InvokeAsync(Call call, CancellationToken cancellation)
    {
        switch (call.Method)
        {
            case "get_version":
                return Group.Fields((IntroducerWire.Protocol, Group.Fields()), ("application-version", Product.FullVersion.ToBytes()));
            case "publish_v2" when call[0, "announcement"].AsSigned() is { } signed:
                return board.Publish(signed) switch
                {
                    AnnouncementVerdict.Invalid => throw Refusal("it is too large, malformed or badly signed"),
                    AnnouncementVerdict.Full => throw Refusal("the introducer has no room for another"),
                    _ => null,
                };
            case "publish_v2" or "publish":
                LogUnsigned(log, call.Connection.Peer.Address);
                throw Refusal("only signed announcements are accepted");
            case "subscribe_v2":
                await SubscribeAsync(call);
                return null;
            default:
                throw call.NoSuchMethod();
        }
    }

    private static CallFailedException Refusal(string reason) => new(CallFailedException.OwnPrefix + "Refused", reason);

    private async Task SubscribeAsync(Call call)
    {
        var (connection, listener, service, about) = (call.Connection, call[0, "subscriber"].AsRemoteObject(), call[1, "service_name"].AsText(), call[2, "subscriber_info"]);
        var subscriptions = Subscriptions.GetOrCreateValue(connection);
        if (subscriptions.Contains((listener.Id, service)))
        {
            return;
        }

        if (subscriptions.Count >= IntroducerService.MaxServices || service.Length > IntroducerService.MaxServiceNameLength)
        {
            throw Refusal($"at most {IntroducerService.MaxServices} services, of {IntroducerService.MaxServiceNameLength} characters each");
        }

        var subscriber = new Subscriber(new HashSet<string> { service }, Told("nickname"), Told("my-version"), connection.Peer.Address, connection.Peer.TubId);
        var batches = board.SubscribeAsync(subscriber, connection.Closing).GetAsyncEnumerator();
        if (!await batches.MoveNextAsync())
        {
            throw Refusal("the introducer has no room for another subscriber");
        }

        subscriptions.Add((listener.Id, service));
        _ = RelayAsync(connection, listener.Keep(), batches);

        string Told(string name) => PeerText.Tame(about.Field(name)?.AsText() ?? "");
    }

    // Each batch waits for the answer to the last, so a slow subscriber is never queued for. It ends, by failing, with the connection.
    private static async Task RelayAsync(Connection connection, RemoteObject listener, IAsyncEnumerator<IReadOnlyList<SignedAnnouncement>> batches)
    {
        await using (batches)
        {
            do
            {
                try
                {
                    if (batches.Current.Count > 0)
                    {
                        await connection.CallAsync(listener, "announce_v2", [Group.Set(batches.Current.Select(IntroducerWire.Describe))], connection.Closing);
                    }
                }
                catch (Exception error) when (error is CallFailedException or InvalidDataException)
                {
                    // A subscriber that chokes on one announcement still wants the next.
                }
            }
            while (await batches.MoveNextAsync());
        }
    }

    [LoggerMessage(LogLevel.Warning, "Refused an unsigned announcement from {Address}: that node needs Tahoe-LAFS 1.10 or later")]
    private static partial void LogUnsigned(ILogger log, string address);
}
