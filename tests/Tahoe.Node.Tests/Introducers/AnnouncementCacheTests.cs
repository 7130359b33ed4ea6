using System.Text.Json;
using System.Text.Json.Nodes;
using Microsoft.Extensions.Logging.Abstractions;
using Tahoe.Core.Announcements;
using Tahoe.Network.Introducer;
using Tahoe.Node.Introducers;

namespace Tahoe.Node.Tests.Introducers;

public sealed class AnnouncementCacheTests : ScratchNode
{
    private readonly NodeKey key = NodeKey.Create();
    private readonly List<Announcement> heard = [];

    private string CachePath => Node.PathOf("cache.yaml");

    private AnnouncementCache Cache => new(CachePath, NullLogger.Instance);

    [Fact]
    public void The_cache_keeps_every_value_and_its_type_and_is_private()
    {
        var details = JsonNode.Parse("""{"texts": ["no", "007", "12", "null", "", "é\n: #\u0000\u2028😀"], "<<": 1, "no": " padded\u00a0", "more": {"a": [1.5, true, null, {}]}}""")!.AsObject();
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

        Assert.Single(Cache.Read());
    }

    [Fact]
    public void A_cache_that_cannot_be_written_does_not_stop_delivery()
    {
        Directory.CreateDirectory(CachePath);

        NewInbox().Receive([Sign(1)]);

        Assert.Single(heard);
    }

    private AnnouncementInbox NewInbox() => new(["storage"], heard.Add, Cache, NullLoggerFactory.Instance);

    private SignedAnnouncement Sign(long seqnum, JsonObject? details = null) => SignedAnnouncement.Sign(key, "storage", "alice", seqnum, details ?? []);
}
