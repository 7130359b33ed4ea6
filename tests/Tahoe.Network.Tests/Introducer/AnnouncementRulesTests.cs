using System.Text.Json;
using System.Text.Json.Nodes;
using Tahoe.Core.Announcements;
using Tahoe.Network.Introducer;
using Tahoe.Network.Tests.Rig;

namespace Tahoe.Network.Tests.Introducer;

public sealed class AnnouncementRulesTests : IDisposable
{
    private readonly Scratch scratch = new();
    private readonly NodeKey key = NodeKey.Create();
    private readonly List<Announcement> heard = [];

    private string CachePath => Path.Combine(scratch.Root, "cache.yaml");

    public void Dispose() => scratch.Dispose();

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
    public void The_cache_keeps_every_value_and_its_type_and_is_private()
    {
        var details = JsonNode.Parse("""{"texts": ["no", "007", "12", "null", "", "é\n: #\u0000\u2028😀"], "more": {"a": [1.5, true, null, {}]}}""")!.AsObject();
        NewInbox().Receive([Sign(1, details)]);

        NewInbox().FallBackOnCache();

        Assert.True(JsonElement.DeepEquals(heard[0].Body, heard[1].Body));
        Assert.True(OperatingSystem.IsWindows() || File.GetUnixFileMode(CachePath) == (UnixFileMode.UserRead | UnixFileMode.UserWrite));
    }

    [Fact]
    public void Python_Tahoes_cache_is_read_and_guards_against_older_announcements()
    {
        File.WriteAllText(CachePath, $"""
            - ann:
                anonymous-storage-NURLs: !!set
                  pb://FUdWnnEUsH15wae5ythE_LjM2oFhIT6SUv-MDGkOVsg@127.0.0.1:1/name#v=1: null
                app-versions: []
                nickname: '12'
                seqnum: 3
                service-name: storage
              key_s: {key.PublicKey.ServerId}
            - not an entry
            """);
        var inbox = NewInbox();

        inbox.FallBackOnCache();
        inbox.Receive([Sign(2)]);

        var cached = Assert.Single(heard);
        Assert.Equal(("12", 3), (cached.Nickname, cached.Seqnum));
        Assert.Single(new StorageAnnouncement(cached.ServerId, cached.Body).Nurls);
    }

    [Theory]
    [InlineData("")]
    [InlineData("a: b")]
    [InlineData("- [unclosed")]
    [InlineData("&loop [*loop]")]
    public void A_damaged_cache_is_ignored_and_then_replaced(string text)
    {
        File.WriteAllText(CachePath, text);
        var inbox = NewInbox();

        inbox.FallBackOnCache();
        Assert.Empty(heard);
        inbox.Receive([Sign(1)]);

        Assert.Single(AnnouncementCache.Read(CachePath));
    }

    [Fact]
    public void A_cache_that_cannot_be_written_does_not_stop_delivery()
    {
        Directory.CreateDirectory(CachePath);

        NewInbox().Receive([Sign(1)]);

        Assert.Single(heard);
    }

    [Fact]
    public void A_forgetful_introducer_does_not_empty_the_cache_until_the_unheard_are_given_up()
    {
        var (quiet, live) = (NodeKey.Create(), NodeKey.Create());
        NewInbox().Receive([Sign(quiet)]);
        var inbox = NewInbox();
        inbox.Receive([Sign(live)]);
        Assert.Equal(2, AnnouncementCache.Read(CachePath).Count);

        inbox.ForgetUnheard();
        Assert.Equal(live.PublicKey.ServerId, Assert.Single(AnnouncementCache.Read(CachePath)).ServerId);

        static SignedAnnouncement Sign(NodeKey signer) => SignedAnnouncement.Sign(signer, "storage", "", 1, []);
    }

    private AnnouncementInbox NewInbox() => new(["storage"], heard.Add, CachePath, NoLogs);

    private SignedAnnouncement Sign(long seqnum, JsonObject? details = null) => SignedAnnouncement.Sign(key, "storage", "alice", seqnum, details ?? []);
}
