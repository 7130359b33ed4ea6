using System.Collections.Concurrent;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Network.Introducer;
using Tahoe.Network.Listening;
using Tahoe.Network.Tests.Rig;

namespace Tahoe.Network.Tests.Introducer;

public sealed class IntroducerTests
{
    private readonly RememberedAnnouncements cache = new();
    private readonly Switchboard switchboard = new();
    private readonly NodeKey key = NodeKey.Create();
    private readonly Furl furl = new(Certificate.TubId, ConnectionHint.ParseList("i2p:unknown,tcp:silent:1,tcp:dead:1,tcp:introducer:1"), Swissnum.Create());
    private readonly ConcurrentQueue<Announcement> heard = [];

    [Fact]
    public async Task A_late_subscriber_gets_the_backlog_of_its_service_and_then_each_change()
    {
        var board = NewBoard();
        await using var listener = await StartAsync(board);
        await using var publisher = Connect(furl);
        var first = Sign("storage", 1);
        publisher.Publish(Sign("other", 1));
        publisher.Publish(first);
        await UntilAsync(() => board.Announcements.Count == 2);

        await using var subscriber = Connect(furl, "storage");
        await UntilAsync(() => subscriber.Status.Connected);
        Assert.Equal(first.Message.ToArray(), Assert.Single(heard).Original!.Message.ToArray());

        publisher.Publish(Sign("storage", 2));
        await UntilAsync(() => heard.Count == 2);
        Assert.Equal([1, 2], heard.Select(announcement => announcement.Seqnum));
        Assert.Equal("Connected to tcp:introducer:1 via gRPC", subscriber.Status.Summary);
        var listed = Assert.Single(board.Subscribers, listed => listed.Services.Contains("storage"));
        Assert.Equal(("bob", PythonCertificate.TubId), (listed.Nickname, listed.TubId));
    }

    [Fact]
    public async Task A_backlog_larger_than_one_message_arrives_whole()
    {
        var board = NewBoard();
        for (var count = 0; count < 100; count++)
        {
            board.Publish(SignedAnnouncement.Sign(NodeKey.Create(), "storage", new string('n', 30_000), 1, []));
        }

        await using var listener = await StartAsync(board);
        await using var subscriber = Connect(furl, "storage");

        await UntilAsync(() => heard.Count == 100);
    }

    [Fact]
    public async Task Nodes_publish_and_subscribe_again_after_the_introducer_restarts()
    {
        await using var publisher = Connect(furl);
        await using var subscriber = Connect(furl, "storage");
        publisher.Publish(Sign("storage", 1));
        await using (await StartAsync(NewBoard()))
        {
            await UntilAsync(() => heard.Count == 1);
            switchboard.Unplug("introducer");
        }

        await UntilAsync(() => !subscriber.Status.Connected);
        var board = NewBoard();
        await using var restarted = await StartAsync(board);
        await UntilAsync(() => board.Announcements.Count == 1 && subscriber.Status.Connected);
        publisher.Publish(Sign("storage", 2));

        await UntilAsync(() => heard.Count > 1);
        Assert.Equal([1, 2], heard.Select(announcement => announcement.Seqnum));
    }

    [Theory]
    [InlineData("tcp:dead:1")]
    [InlineData("tcp:silent:1")]
    public async Task The_cache_stands_in_for_an_introducer_that_does_not_answer(string hint)
    {
        new AnnouncementInbox(["storage"], _ => { }, cache, NoLogs).Receive([Sign("storage", 4)]);

        await using var subscriber = Connect(furl with { Hints = [ConnectionHint.Parse(hint)] }, "storage");

        await UntilAsync(() => !heard.IsEmpty);
        Assert.Equal((key.PublicKey.ServerId, 4), (heard.Single().ServerId, heard.Single().Seqnum));
        Assert.False(subscriber.Status.Connected);
    }

    [Fact]
    public async Task A_wrong_swissnum_or_tub_id_gets_nothing_in_or_out()
    {
        var board = NewBoard();
        board.Publish(Sign("storage", 1));
        await using var listener = await StartAsync(board);
        var direct = furl with { Hints = [furl.Hints[^1]] };
        await using var guesser = Connect(direct with { Swissnum = Swissnum.Create() }, "storage");
        await using var misled = Connect(direct with { TubId = PythonCertificate.TubId }, "storage");
        guesser.Publish(Sign("storage", 2));
        misled.Publish(Sign("storage", 3));

        await UntilAsync(() => guesser.Status.Summary.Contains("swissnum") && misled.Status.Summary.Contains("certificate"));

        Assert.Empty(heard);
        Assert.Equal(1, Assert.Single(board.Announcements).Announcement.Seqnum);
    }

    [Fact]
    public async Task A_subscriber_past_the_limit_waits_until_another_leaves()
    {
        await using var listener = await StartAsync(new(TimeProvider.System, NoLogs, maxSubscribers: 1));
        await using var first = Connect(furl);
        await UntilAsync(() => first.Status.Connected);
        await using var second = Connect(furl);
        await UntilAsync(() => second.Status.Summary.Contains("no room"));

        await first.DisposeAsync();

        await UntilAsync(() => second.Status.Connected);
    }

    private static AnnouncementBoard NewBoard() => new(TimeProvider.System, NoLogs);

    private SignedAnnouncement Sign(string service, long seqnum) => SignedAnnouncement.Sign(key, service, "alice", seqnum, []);

    private async Task<TubListener> StartAsync(AnnouncementBoard board)
    {
        var listener = await ListenAsync(On(0) with { Services = [IntroducerService.Create(board, furl.Swissnum)] });
        switchboard.Plug("introducer", listener.Endpoints[0].Port);
        return listener;
    }

    private IntroducerClient Connect(Furl address, params string[] services) =>
        new(new("default", address, "bob", PythonCertificate), new(services, heard.Enqueue, cache, NoLogs), switchboard, TimeProvider.System, NoLogs);
}
