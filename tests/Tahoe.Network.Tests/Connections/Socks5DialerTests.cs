using System.Net.Sockets;
using Tahoe.Core.Addresses;
using Tahoe.Network.Connections;
using Tahoe.Network.HttpStorage;
using Tahoe.Network.Tests.Rig;

namespace Tahoe.Network.Tests.Connections;

public sealed class Socks5DialerTests(RealServer server) : IClassFixture<RealServer>
{
    [Theory]
    [InlineData("tor", "hidden.onion", "name hidden.onion", false)]
    [InlineData("tcp", "localhost", "name localhost", true)]
    [InlineData("tcp", "127.0.0.1", "address 127.0.0.1", false)]
    [InlineData("tcp", "::1", "address ::1", false)]
    public async Task Storage_works_through_the_proxy_which_gets_names_unresolved(string kind, string host, string request, bool unixSocket)
    {
        using var scratch = new Scratch();
        using var proxy = new SocksProxy(unixSocket ? new UnixDomainSocketEndPoint(Path.Combine(scratch.Root, "socks")) : null);
        using var client = new HttpStorageClient(server.Nurl with { Endpoint = new(host, server.Port), Kind = kind }, new Socks5Dialer(proxy.Endpoint), TimeProvider.System);

        Assert.Equal([1, 2, 3], await client.ReadAsync(await client.StoreAsync([1, 2, 3])));
        Assert.Equal([request], proxy.Requests.Distinct());
    }

    [Fact]
    public async Task A_refusal_is_explained_and_never_leads_to_a_direct_connection()
    {
        using var proxy = new SocksProxy { Verdict = 2 };

        var error = await Assert.ThrowsAsync<IOException>(async () => await new Socks5Dialer(proxy.Endpoint).ConnectAsync(HintOf(server.Port), Cancellation));

        Assert.Equal($"the SOCKS proxy at {proxy.Endpoint}: its rules forbid the connection", error.Message);
    }

    [Fact]
    public async Task A_kind_of_hint_without_a_route_is_not_dialled()
    {
        using var proxy = new SocksProxy();
        var dialer = new RoutingDialer(tcp: null, tor: new Socks5Dialer(proxy.Endpoint));

        Assert.Equal([true, false, false], ConnectionHint.ParseList("tor:a.onion:1,tcp:localhost:1,i2p:a.i2p").Select(dialer.Supports));
        await Assert.ThrowsAsync<IOException>(async () => await dialer.ConnectAsync(HintOf(server.Port), Cancellation));
    }
}
