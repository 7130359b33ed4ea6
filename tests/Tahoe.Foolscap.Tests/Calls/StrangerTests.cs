using Microsoft.Extensions.Time.Testing;
using Tahoe.Foolscap.Banana;
using Tahoe.Foolscap.Calls;
using Tahoe.Foolscap.Negotiation;
using Tahoe.Network.Connections;

namespace Tahoe.Foolscap.Tests.Calls;

public sealed class StrangerTests
{
    [Fact]
    public async Task A_caller_must_prove_the_tub_id_that_it_claims()
    {
        await using var tub = await Tub.StartAsync();
        foreach (var shown in new[] { PythonCertificate, null })
        {
            await using var tls = await RawPeer.SecureAsync(tub, shown);
            var claimed = IdentityThat(decides: false, tub.Identity).TubId;

            var error = await Assert.ThrowsAsync<IOException>(() => new Handshake(claimed).RunAsync(tls, "", null, Cancellation));
            Assert.Contains("not that of its certificate", error.Message);
        }
    }

    [Fact]
    public async Task A_server_must_prove_the_tub_id_in_its_FURL()
    {
        await using var tub = await Tub.StartAsync();
        var furl = tub.FurlOf("echo") with { TubId = PythonCertificate.TubId };
        var impostor = new TappedDialer { BeforeWrite = bytes => bytes.Span.StartsWith("GET "u8) ? $"GET /id/{tub.Identity.TubId} HTTP/1.1\r\n\r\n".ToBytes() : bytes };

        Assert.Contains("not the node", (await Assert.ThrowsAsync<IOException>(() => NewDialer().DialAsync(furl))).Message);
        Assert.Contains("its certificate is not", (await Assert.ThrowsAsync<IOException>(() => NewDialer(way: impostor).DialAsync(furl))).Message);
    }

    [Fact]
    public async Task A_caller_keeps_one_connection()
    {
        await using var tub = await Tub.StartAsync();
        var identity = IdentityThat(decides: false, tub.Identity);
        var sameAttempt = new Handshake(identity.TubId);
        using var first = new RawPeer((await sameAttempt.RunAsync(await RawPeer.SecureAsync(tub, identity), "", null, Cancellation)).Stream);

        await using var second = await RawPeer.SecureAsync(tub, identity);
        Assert.Contains("Duplicate", (await Assert.ThrowsAsync<IOException>(() => sameAttempt.RunAsync(second, "", null, Cancellation))).Message);

        await using var afterRestart = await NewDialer().DialAsync(tub.FurlOf("echo"), identity);
        await afterRestart.LookUpAsync(tub.FurlOf("echo").Swissnum, Cancellation);
        Assert.Equal(0, await first.DrainAsync());
    }

    [Theory]
    [InlineData("upgrade", 30)]
    [InlineData("offer", 30)]
    [InlineData("swissnum", 120)]
    [InlineData("message", 120)]
    public async Task Silence_ends_a_connection_and_delays_no_other(string missing, int seconds)
    {
        var clock = new FakeTimeProvider();
        await using var tub = await Tub.StartAsync(clock);
        using var silent = missing switch
        {
            "upgrade" => new RawPeer(await new TcpDialer().ConnectAsync(HintOf(tub.Port), Cancellation)),
            "offer" => new RawPeer(await RawPeer.SecureAsync(tub, PythonCertificate)),
            _ => await RawPeer.ConnectAsync(tub, missing == "message" ? "echo" : null),
        };
        await silent.Stream.WriteAsync(missing switch { "upgrade" => "GET /id/".ToBytes(), "message" => [0x88], _ => [] }, Cancellation);
        await ServesOthersAsync(tub);

        var waited = await clock.AdvanceUntilAsync(silent.Stream.CopyToAsync(Stream.Null, Cancellation));
        Assert.True(waited >= TimeSpan.FromSeconds(seconds), $"{waited}");
    }

    [Theory]
    [InlineData(null, Connection.MaxStrangerMessageBytes)]
    [InlineData("introducer", 128 << 10)]
    [InlineData("storage", 512 << 20)]
    public async Task A_message_past_the_callers_bound_ends_its_connection_before_it_has_come(string? swissnum, int bound)
    {
        await using var tub = await Tub.StartAsync();
        using var peer = await RawPeer.ConnectAsync(tub, swissnum);

        await peer.SendAsync(BananaWriter.Of(Token.Open).Write("call".ToBytes()).Write(Token.Bytes, bound));

        Assert.Contains($"larger than {bound} bytes", (await Assert.ThrowsAsync<IOException>(peer.ReadAsync)).Message);
        Assert.Equal(0, await peer.DrainAsync());
        await ServesOthersAsync(tub);
    }

    [Fact]
    public async Task Nothing_can_be_called_without_its_swissnum()
    {
        await using var tub = await Tub.StartAsync();
        using var owner = await RawPeer.ConnectAsync(tub, "echo");
        using var stranger = await RawPeer.ConnectAsync(tub);

        await stranger.CallAsync(1, "echo", 1);

        Assert.Equal("error", (await stranger.ReadAsync())!.Kind);
        Assert.Equal(0, tub.Echo.Calls);
    }

    [Fact]
    public async Task Hoarding_references_ends_a_connection_but_giving_them_back_does_not()
    {
        const int Rounds = (Exports.MaxCount / 1000) + 1;
        await using var tub = await Tub.StartAsync();
        await using var polite = await NewDialer().DialAsync(tub.FurlOf("echo"));
        var echo = await polite.LookUpAsync(tub.FurlOf("echo").Swissnum, Cancellation);
        using var hoarder = await RawPeer.ConnectAsync(tub, "echo");

        for (var round = 0; round < Rounds; round++)
        {
            await polite.CallAsync(echo, "objects", [1000], Cancellation);
            await hoarder.CallAsync(1, "objects", 1000);
            Assert.True(round == Rounds - 1 || await hoarder.ReadAsync() is not null);
        }

        Assert.Equal(0, await hoarder.DrainAsync());
    }

    [Fact]
    public async Task A_caller_that_does_not_read_is_slowed_down_and_loses_nothing()
    {
        const int Calls = 100;
        await using var tub = await Tub.StartAsync();
        using var greedy = await RawPeer.ConnectAsync(tub, "echo");
        for (var call = 0; call < Calls; call++)
        {
            await greedy.CallAsync(1, "zeros", 1 << 20);
        }

        await ServesOthersAsync(tub);

        for (var read = 0; read < Calls; read++)
        {
            // What the sockets of both ends can hold.
            Assert.InRange(tub.Echo.Calls - read, 0, 40);
            Assert.Equal(1 << 20, (await greedy.ReadAsync())!.Items[1].AsBytes().Length);
        }
    }

    private static async Task ServesOthersAsync(Tub tub)
    {
        using var other = await RawPeer.ConnectAsync(tub, "echo");
        await other.CallAsync(1, "echo", 7);
        Assert.Equal("answer(1, 7)", Show(await other.ReadAsync()));
    }
}
