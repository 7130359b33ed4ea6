using Tahoe.Node.Running;

namespace Tahoe.Node.Tests.Running;

public sealed class TubAddressTests : ScratchNode
{
    [Fact]
    public void A_node_with_no_port_chooses_one_and_keeps_it()
    {
        var first = Resolve("");
        var port = Assert.Single(first.Endpoints).Port;

        Assert.Equal($"tcp:{port}", Node.Read("client.port"));
        Assert.Equal(first.Endpoints, Resolve("").Endpoints);
        Assert.Contains($"tcp:127.0.0.1:{port}", first.Hints.Select(hint => hint.ToString()));
    }

    [Fact]
    public void Auto_stands_for_the_addresses_that_listen() => Assert.Equal(
        ["tcp:example.net:1", "tcp:127.0.0.1:5000", "tcp:127.0.0.2:5001"],
        Resolve("tub.port = tcp:5000:interface=127.0.0.1,\n tcp:5001:interface=127.0.0.2\ntub.location = tcp:example.net:1, AUTO").Hints.Select(hint => hint.ToString()));

    [Fact]
    public void A_node_that_listens_needs_a_location()
    {
        Assert.Empty(Resolve("tub.port = disabled").Endpoints);
        Assert.Throws<NodeException>(() => Resolve("tub.port = 5000\ntub.location = disabled"));
    }

    private TubAddress Resolve(string settings) => TubAddress.Resolve(Configure("[node]\n" + settings), Node, "client.port");
}
