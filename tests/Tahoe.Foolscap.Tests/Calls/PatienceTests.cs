using Microsoft.Extensions.Time.Testing;
using Tahoe.Foolscap.Banana;
using Tahoe.Foolscap.Calls;
using Tahoe.Foolscap.Storage;

namespace Tahoe.Foolscap.Tests.Calls;

public sealed class PatienceTests
{
    private readonly FakeTimeProvider clock = new();

    [Fact]
    public async Task A_peer_that_answers_pings_but_not_a_call_is_given_up_after_two_minutes()
    {
        await using var tub = await Tub.StartAsync();
        await using var connection = await NewDialer(clock, options: new() { KeepAlive = TimeSpan.FromSeconds(10) }).DialAsync(tub.FurlOf("echo"));
        var echo = await connection.LookUpAsync(tub.FurlOf("echo").Swissnum, Cancellation);
        clock.Advance(TimeSpan.FromSeconds(100));

        var call = connection.CallAsync(echo, "hang", [], Cancellation);

        Assert.True(await clock.AdvanceUntilAsync(call) >= TimeSpan.FromMinutes(2));
        Assert.Equal("no answer in time", (await Assert.ThrowsAsync<IOException>(() => call)).Message);
        await UntilAsync(() => tub.Echo.Releases == 1);
    }

    [Fact]
    public void Answers_to_later_calls_do_not_excuse_an_earlier_one()
    {
        var (pending, liveness) = (new PendingCalls(clock), new Liveness(new(), clock));
        var ids = Enumerable.Range(0, 3).Select(_ => pending.Add(value => value).Id).ToList();
        ids.ForEach(pending.MarkSent);
        void Answer(long id) => pending.Settle(id, new(null) { Root = new("answer", [id, null]) });

        clock.Advance(TimeSpan.FromSeconds(119));
        Answer(ids[1]);
        Assert.Null(liveness.Judge(pending.WaitingSince, null, false));
        clock.Advance(TimeSpan.FromSeconds(1));
        Assert.Equal("no answer in time", liveness.Judge(pending.WaitingSince, null, false));

        Answer(ids[0]);
        Assert.Null(liveness.Judge(pending.WaitingSince, null, false));
    }

    [Fact]
    public async Task A_slow_link_is_not_given_up_in_either_direction()
    {
        await using var tub = await Tub.StartAsync();
        var link = new TappedDialer();
        await using var connection = await NewDialer(clock, link).DialAsync(tub.FurlOf("echo"));
        var echo = await connection.LookUpAsync(tub.FurlOf("echo").Swissnum, Cancellation);
        var (data, start) = (Sample.Bytes(2 << 20), clock.GetUtcNow());
        link.AfterRead = count => clock.Advance(TimeSpan.FromSeconds(count / 2000.0));
        link.BeforeWrite = bytes =>
        {
            clock.Advance(TimeSpan.FromSeconds(bytes.Length / 2000.0));
            return bytes;
        };

        var large = connection.CallAsync(echo, "echo", [data], Values.AsBytes, Cancellation);
        var behind = connection.CallAsync(echo, "echo", [7], Values.AsSize, Cancellation);

        Assert.Equal(data, await large);
        Assert.Equal(7, await behind);
        Assert.True(clock.GetUtcNow() - start > TimeSpan.FromMinutes(30));
    }

    [Fact]
    public async Task A_server_busy_with_our_transfers_still_passes_its_check()
    {
        await using var tub = await Tub.StartAsync();
        await using var connection = await NewDialer(clock).DialAsync(tub.FurlOf("storage"));
        var session = new StorageSession(connection, await connection.LookUpAsync(tub.FurlOf("storage").Swissnum, Cancellation), clock);
        var echo = await connection.LookUpAsync(tub.FurlOf("echo").Swissnum, Cancellation);
        var known = await session.GetVersionAsync(Cancellation);
        _ = connection.CallAsync(echo, "hang", [], Cancellation);

        var check = session.GetVersionAsync(Cancellation);
        clock.Advance(TimeSpan.FromSeconds(20));
        _ = connection.CallAsync(echo, "echo", [new byte[100_000]], Cancellation);
        var asked = clock.GetTimestamp();
        await UntilAsync(() => connection.Progressed >= asked);
        await clock.AdvanceUntilAsync(check);
        Assert.Same(known, await check);

        var withoutProgress = session.GetVersionAsync(Cancellation);
        await clock.AdvanceUntilAsync(withoutProgress);
        await Assert.ThrowsAsync<IOException>(() => withoutProgress);
    }

    [Fact]
    public async Task A_caller_that_stops_reading_is_given_up()
    {
        await using var tub = await Tub.StartAsync(clock);
        using var peer = await RawPeer.ConnectAsync(tub, "echo");

        await peer.CallAsync(1, "zeros", 48 << 20);

        Assert.True(await clock.AdvanceUntilAsync(UntilAsync(() => tub.Echo.Releases == 1)) >= TimeSpan.FromMinutes(2));
        Assert.Equal(1, tub.Echo.Releases);
    }

    [Fact]
    public async Task An_idle_peer_is_pinged_and_dropped_if_it_stays_silent()
    {
        await using var tub = await Tub.StartAsync(clock, new() { KeepAlive = TimeSpan.FromSeconds(20), Disconnect = TimeSpan.FromSeconds(50) });
        using var peer = await RawPeer.ConnectAsync(tub, "echo");
        var dropped = peer.DrainAsync();

        clock.Advance(TimeSpan.FromSeconds(20));
        await UntilAsync(() => peer.Pings == 1);
        clock.Advance(TimeSpan.FromSeconds(25));
        await UntilAsync(() => peer.Pings == 2);
        Assert.False(dropped.IsCompleted);

        clock.Advance(TimeSpan.FromSeconds(5));
        Assert.Equal(0, await dropped);
    }

    [Fact]
    public async Task A_ping_gets_its_number_back()
    {
        await using var tub = await Tub.StartAsync();
        using var peer = await RawPeer.ConnectAsync(tub);
        var reply = new byte[2];

        await peer.SendAsync(BananaWriter.Of(Token.Ping, 42));
        await peer.Stream.ReadExactlyAsync(reply, Cancellation);

        Assert.Equal([42, (byte)Token.Pong], reply);
    }
}
