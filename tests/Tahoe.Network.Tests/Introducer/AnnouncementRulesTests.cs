using Tahoe.Core.Announcements;
using Tahoe.Network.Introducer;
using Tahoe.Network.Tests.Rig;

namespace Tahoe.Network.Tests.Introducer;

public sealed class AnnouncementRulesTests
{
    private readonly RememberedAnnouncements cache = new();
    private readonly NodeKey key = NodeKey.Create();
    private readonly List<Announcement> heard = [];

    [Fact]
    public void Board_and_inbox_both_drop_forgeries_duplicates_and_old_seqnums()
    {
        var genuine = Sign(5);
        SignedAnnouncement[] offered = [genuine, genuine, Sign(5), Sign(4), Sign(9) with { Signature = genuine.Signature }, Sign(6)];
        var board = new AnnouncementBoard(TimeProvider.System, NoLogs);

        NewInbox().Receive([.. offered, SignedAnnouncement.Sign(key, "other", "", 7, [])]);

        Assert.Equal([5, 6], heard.Select(announcement => announcement.Seqnum));
        Assert.Equal(
            [AnnouncementVerdict.Accepted, AnnouncementVerdict.Duplicate, AnnouncementVerdict.Stale, AnnouncementVerdict.Stale, AnnouncementVerdict.Invalid, AnnouncementVerdict.Accepted],
            offered.Select(board.Publish));
    }

    [Fact]
    public async Task A_slow_subscriber_gets_only_the_newest_of_its_service()
    {
        var board = new AnnouncementBoard(TimeProvider.System, NoLogs);
        await using (var batches = board.SubscribeAsync(new(new HashSet<string> { "storage" }, "", "", "", null), Cancellation).GetAsyncEnumerator(Cancellation))
        {
            Assert.True(await batches.MoveNextAsync());
            Assert.Empty(batches.Current);
            var offered = Enumerable.Range(1, 50).Select(seqnum => Sign(seqnum)).ToList();
            offered.ForEach(signed => board.Publish(signed));
            board.Publish(SignedAnnouncement.Sign(key, "other", "", 99, []));

            Assert.True(await batches.MoveNextAsync());
            Assert.Same(offered[^1], Assert.Single(batches.Current));
        }

        Assert.Empty(board.Subscribers);
    }

    [Fact]
    public void A_forgetful_introducer_does_not_empty_the_cache_until_the_unheard_are_given_up()
    {
        var (quiet, live) = (NodeKey.Create(), NodeKey.Create());
        NewInbox().Receive([Sign(quiet)]);
        var inbox = NewInbox();
        inbox.Receive([Sign(live)]);
        Assert.Equal(2, cache.Read().Count);

        inbox.ForgetUnheard();
        Assert.Equal(live.PublicKey.ServerId, Assert.Single(cache.Read()).ServerId);

        static SignedAnnouncement Sign(NodeKey signer) => SignedAnnouncement.Sign(signer, "storage", "", 1, []);
    }

    private AnnouncementInbox NewInbox() => new(["storage"], heard.Add, cache, NoLogs);

    private SignedAnnouncement Sign(long seqnum) => SignedAnnouncement.Sign(key, "storage", "alice", seqnum, []);
}
