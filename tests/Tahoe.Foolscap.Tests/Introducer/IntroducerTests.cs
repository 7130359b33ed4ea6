using System.Collections.Concurrent;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Foolscap.Introducer;
using Tahoe.Network.Connections;
using Tahoe.Network.Introducer;

namespace Tahoe.Foolscap.Tests.Introducer;

public sealed class IntroducerTests
{
    private const string Subscribe = "remote.callRemote('subscribe_v2', me, b'storage', {b'nickname': 'snake', b'my-version': b'old'})";

    private readonly ConcurrentQueue<Announcement> heard = [];

    [Fact]
    public async Task Our_introducer_relays_signed_bytes_between_both_kinds_of_node()
    {
        await using var tub = await Tub.StartAsync();
        var (ours, theirs) = (Announce("ours"), Announce("theirs"));
        await using var node = Join(tub.FurlOf("introducer"));
        node.Publish(ours);
        await UntilAsync(() => heard.Count == 1);
        Assert.EndsWith("via gRPC", await StatusAsync(node, "Connected"));
        using var python = await Python.ConnectAsync(tub.FurlOf("introducer"));

        Assert.Equal("None", await python.RunAsync(Subscribe));
        Assert.Equal("None", await python.RunAsync(Subscribe));
        Assert.Equal("True", await python.RunAsync($"me.heard.get().addCallback(lambda got: got == {Literal(ours)})"));
        Assert.Equal("None", await python.RunAsync($"remote.callRemote('publish_v2', {Literal(theirs)}, me)"));
        Assert.Equal("True", await python.RunAsync($"me.heard.get().addCallback(lambda got: got == {Literal(theirs)})"));
        await UntilAsync(() => heard.Count == 2);
        Assert.Equal(theirs.Message.ToArray(), heard.Last().Original!.Message.ToArray());

        var subscriber = Assert.Single(tub.Board.Subscribers, subscriber => subscriber.Nickname == "snake");
        Assert.Equal(("old", PythonCertificate.TubId), (subscriber.Version, subscriber.TubId));
        python.Dispose();
        await UntilAsync(() => tub.Board.Subscribers.Count == 1);
    }

    [Fact]
    public async Task Our_introducer_refuses_what_is_unsigned_forged_or_too_much()
    {
        await using var tub = await Tub.StartAsync();
        using var python = await Python.ConnectAsync(tub.FurlOf("introducer"));

        Assert.Contains("only signed", await python.RunAsync("remote.callRemote('publish', (b'pb://furl', b'storage', b'RI', b'nick', b'1', b'1'))"));
        Assert.Contains("only signed", await python.RunAsync("remote.callRemote('publish_v2', (b'{}', None, None), me)"));
        Assert.Equal(2, tub.Logged.Count(line => line.StartsWith("Refused an unsigned announcement", StringComparison.Ordinal)));
        Assert.Contains("badly signed", await python.RunAsync($"remote.callRemote('publish_v2', {Literal(Announce("forged") with { Key = Announce("other").Key })}, me)"));
        Assert.Empty(tub.Board.Announcements);

        for (var service = 0; service <= 16; service++)
        {
            Assert.StartsWith(service < 16 ? "None" : "'Refused: at most 16", await python.RunAsync(Subscribe.Replace("storage", $"s{service}")));
        }
    }

    [Fact]
    public async Task A_node_follows_its_introducer_through_restarts_and_a_change_of_program()
    {
        var switchboard = new Switchboard();
        var furl = new Furl(PythonCertificate.TubId, [ConnectionHint.Tcp("introducer", 1)], Swissnum.Parse("introducer"));
        var own = Announce("own");
        await using var node = Join(furl, switchboard);
        node.Publish(own);

        foreach (var round in new[] { "first", "second" })
        {
            using (var python = await Python.ServeAsync())
            {
                switchboard.Plug("introducer", python.Port);
                ConcurrentQueue<Announcement> heardByOther = [];
                await using var other = Join(furl, switchboard, heardByOther);
                other.Publish(Announce(round));

                await UntilAsync(() => heard.Any(each => each.Nickname == round) && heardByOther.Any(each => each.ServerId == own.Key));
                Assert.Equal("Connected to tcp:introducer:1 via Foolscap", await StatusAsync(node, "Connected"));
                await using var misled = Join(furl with { Swissnum = Swissnum.Create() }, switchboard);
                Assert.Contains("does not accept the FURL's swissnum", await StatusAsync(misled, "Reconnecting"));
                switchboard.Unplug("introducer");
            }

            await StatusAsync(node, "Reconnecting");
        }

        await using var replacement = await Tub.StartAsync(identity: PythonCertificate);
        switchboard.Plug("introducer", replacement.Port);
        await UntilAsync(() => replacement.Board.Announcements.Count == 1);
        Assert.EndsWith("via gRPC", await StatusAsync(node, "Connected"));
    }

    private static SignedAnnouncement Announce(string nickname) => SignedAnnouncement.Sign(NodeKey.Create(), "storage", nickname, 1, []);

    private static string Literal(SignedAnnouncement signed) => $"({Python.Literal(signed.Message.Span)}, b'{signed.Signature}', b'{signed.Key}')";

    private static async Task<string> StatusAsync(IntroducerClient node, string start)
    {
        var summary = "";
        await UntilAsync(() => (summary = node.Status.Summary).StartsWith(start, StringComparison.Ordinal));
        return summary;
    }

    private IntroducerClient Join(Furl furl, IDialer? way = null, ConcurrentQueue<Announcement>? into = null) => new(
        new("test", furl, "node") { OtherProtocol = new FoolscapIntroducerProtocol(NewDialer(way: way), NoLogs) },
        new(["storage"], (into ?? heard).Enqueue, null, NoLogs),
        way ?? new TcpDialer(),
        TimeProvider.System,
        NoLogs);
}
