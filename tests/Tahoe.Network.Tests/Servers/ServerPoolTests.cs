using Microsoft.Extensions.Time.Testing;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Core.Shares;
using Tahoe.Network.HttpStorage;
using Tahoe.Network.Servers;
using Tahoe.Network.Tests.Rig;

namespace Tahoe.Network.Tests.Servers;

public sealed class ServerPoolTests(RealServer server) : IClassFixture<RealServer>
{
    private readonly NodeKey key = NodeKey.Create();
    private readonly Switchboard switchboard = new();

    [Fact]
    public async Task The_address_that_answers_wins_past_silent_and_dead_ones()
    {
        await using var pool = NewPool(TimeProvider.System);
        switchboard.Plug("live", server.Port);

        pool.Announce(Announce(1, "alice", Switchboard.Silent, "dead", "live"));
        await UntilAsync(() => pool.Statuses is [{ Connection.Connected: true }]);

        var (connected, status) = (Assert.Single(pool.Connected), pool.Statuses[0]);
        Assert.Equal((key.PublicKey.ServerId, "alice"), (connected.Id, connected.Nickname));
        Assert.Equal(Certificate.TubId.ToBytes(), connected.TubId.ToArray());
        Assert.Equal([7], await server.Core.ReadAsync(await connected.Storage.StoreAsync([7])));
        Assert.Equal("Connected to tcp:live:1 via HTTPS", status.Connection.Summary);
        Assert.True(status is { Version.AvailableSpace: > 0, Connection.LastContact: not null });
    }

    [Fact]
    public async Task A_server_known_by_two_names_counts_once_as_soon_as_the_pool_has_settled()
    {
        await using var pool = NewPool(TimeProvider.System);
        switchboard.Plug("live", server.Port);
        var announced = Announce(1, "alice", "live");
        pool.Announce(announced);
        pool.AddStatic(new("pet name", announced.Body));

        await pool.WaitUntilSettledAsync(Cancellation);
        Assert.Equal(2, pool.Statuses.Count(status => status.Connection.Connected));
        Assert.Single(pool.Connected);
    }

    [Fact]
    public async Task A_failed_request_prompts_a_check_and_the_servers_return_is_noticed()
    {
        var clock = new FakeTimeProvider();
        await using var pool = NewPool(clock);
        IStorageServer held;
        await using (await StartAsync())
        {
            pool.Announce(Announce(1, "alice", "moving"));
            await UntilAsync(() => pool.Connected.Count == 1);
            held = pool.Connected[0].Storage;
            switchboard.Unplug("moving");
        }

        var start = clock.GetUtcNow();
        await FailsAsync(StorageFailure.Unavailable, () => held.GetVersionAsync(Cancellation));
        await UntilAsync(() =>
        {
            // Time stops short of the regular check, so only the failure can have prompted this one.
            clock.Advance(clock.GetUtcNow() - start < ServerWatch.CheckInterval / 2 ? TimeSpan.FromMilliseconds(20) : default);
            return pool.Statuses is [{ Connection.Connected: false }];
        });
        Assert.Empty(pool.Connected);
        Assert.Equal("Reconnecting: tcp:moving:1 via HTTPS: Connection refused", pool.Statuses[0].Connection.Summary);

        await using (await StartAsync())
        {
            await AdvanceUntilAsync(clock, () => pool.Connected.Count == 1);
            Assert.NotNull(await held.GetVersionAsync(Cancellation));
        }
    }

    [Fact]
    public async Task A_silent_address_does_not_hide_a_servers_return_at_another()
    {
        var clock = new FakeTimeProvider();
        await using var pool = NewPool(clock);
        pool.Announce(Announce(1, "alice", Switchboard.Silent, "late"));

        await AdvanceUntilAsync(clock, () => switchboard.Calls > 3);
        Assert.Equal("Trying to connect", pool.Statuses[0].Connection.Summary);
        switchboard.Plug("late", server.Port);

        await AdvanceUntilAsync(clock, () => pool.Connected.Count == 1);
    }

    [Fact]
    public async Task An_idle_server_that_leaves_is_noticed()
    {
        var clock = new FakeTimeProvider();
        await using var pool = NewPool(clock);
        await using (await StartAsync())
        {
            pool.Announce(Announce(1, "alice", "moving"));
            await UntilAsync(() => pool.Connected.Count == 1);
            switchboard.Unplug("moving");
        }

        await AdvanceUntilAsync(clock, () => pool.Connected.Count == 0);
    }

    [Fact]
    public async Task A_new_announcement_is_acted_on_without_waiting()
    {
        await using var pool = NewPool(new FakeTimeProvider());
        pool.Announce(Announce(1, "alice", "late"));
        await UntilAsync(() => pool.Statuses[0].Connection.Summary.StartsWith("Reconnecting", StringComparison.Ordinal));
        Assert.Equal(1, switchboard.Calls);

        switchboard.Plug("late", server.Port);
        pool.Announce(Announce(2, "alice again", "late"));

        await UntilAsync(() => pool.Connected is [{ Nickname: "alice again" }]);
    }

    [Fact]
    public async Task A_server_moves_with_a_newer_announcement_and_not_back_with_an_older()
    {
        await using var pool = NewPool(TimeProvider.System);
        switchboard.Plug("new", server.Port);

        pool.Announce(Announce(1, "first", "old"));
        pool.Announce(Announce(3, "third", "new"));
        pool.Announce(Announce(2, "second", "old"));

        await UntilAsync(() => pool.Connected is [{ Nickname: "third" }]);
    }

    [Fact]
    public async Task A_static_entry_wins_over_earlier_and_later_announcements()
    {
        await using var pool = NewPool(TimeProvider.System);

        pool.Announce(Announce(5, "announced", "a"));
        pool.AddStatic(new(key.PublicKey.ServerId, Announce(1, "static", "b").Body));
        pool.Announce(Announce(6, "announced", "a"));

        Assert.Equal("static", Assert.Single(pool.Statuses).Announcement.Nickname);
    }

    [Fact]
    public async Task A_server_with_only_a_FURL_is_listed_as_unusable()
    {
        await using var pool = NewPool(TimeProvider.System);

        pool.Announce(Announce(1, "old"));

        Assert.StartsWith("Unusable: it announces only a FURL", Assert.Single(pool.Statuses).Connection.Summary);
        Assert.Empty(pool.Connected);
    }

    private static Task AdvanceUntilAsync(FakeTimeProvider clock, Func<bool> condition) => UntilAsync(() =>
    {
        clock.Advance(TimeSpan.FromMilliseconds(100));
        return condition();
    });

    private async Task<IAsyncDisposable> StartAsync()
    {
        var listener = await ListenAsync(On(0) with { Storage = _ => server.Core });
        switchboard.Plug("moving", listener.Endpoints[0].Port);
        return listener;
    }

    private ServerPool NewPool(TimeProvider clock) => new([new HttpStorageProtocol(switchboard, clock)], clock, NoLogs);

    private Announcement Announce(long seqnum, string nickname, params string[] hosts)
    {
        var furl = new Furl(Certificate.TubId, [.. hosts.Select(host => ConnectionHint.Tcp(host, 1))], server.Nurl.Swissnum);
        var details = StorageAnnouncement.Describe(furl, Nurl.ForHints(Certificate.Pin, furl.Hints, furl.Swissnum), "aa");
        Assert.True(SignedAnnouncement.Sign(key, StorageAnnouncement.Service, nickname, seqnum, details).TryVerify(out var announcement));
        return announcement;
    }
}
