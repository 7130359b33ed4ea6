using Tahoe.Core.Addresses;
using Tahoe.Node.Connections;
using Tahoe.Node.GridManagers;

namespace Tahoe.Node.Tests.Connections;

public sealed class ConnectionSettingsTests
{
    private const string Hidden = "[node]\nreveal-IP-address = false\n";
    private const string ThroughTor = "\n[connections]\ntcp = tor";

    [Theory]
    [InlineData(Hidden + "tub.port = disabled", "would connect directly")]
    [InlineData(Hidden + ThroughTor, "tub.location must name only")]
    [InlineData(Hidden + "tub.location = tor:a.onion:80, tcp:example.net:80" + ThroughTor, "tub.location must name only")]
    [InlineData(Hidden + "tub.location = example.net:80" + ThroughTor, "tub.location must name only")]
    [InlineData("[tor]\nenabled = false" + ThroughTor, "is tor, but [tor] enabled is false")]
    [InlineData("[tor]\nsocks.port = 9050", "socks.port must be an endpoint")]
    public void A_revealing_or_contradictory_configuration_is_refused(string text, string explanation) =>
        Assert.Contains(explanation, Assert.Throws<NodeException>(() => ConnectionSettings.Dialer(ScratchNode.Configure(text))).Message);

    [Theory]
    [InlineData("", true, true)]
    [InlineData("[tor]\nenabled = false", true, false)]
    [InlineData(Hidden + "tub.port = disabled\n[connections]\ntcp = disabled", false, true)]
    [InlineData(Hidden + "tub.location = tor:a.onion:80" + ThroughTor, true, true)]
    public void The_settings_decide_which_hints_are_used(string text, bool tcp, bool tor) =>
        Assert.Equal([tcp, tor], ConnectionHint.ParseList("tcp:localhost:1,tor:a.onion:1").Select(ConnectionSettings.Dialer(ScratchNode.Configure(text)).Supports));

    [Theory]
    [InlineData("tcp:127.0.0.1:1234", "127.0.0.1:1234")]
    [InlineData("tcp:host=localhost:port=1234", "Unspecified/localhost:1234")]
    [InlineData("unix:path=/somewhere/socks", "/somewhere/socks")]
    public void A_proxy_is_named_as_in_Twisted(string text, string endpoint) =>
        Assert.Equal(endpoint, $"{ScratchNode.Configure($"[tor]\nsocks.port = {text}").Get(ConnectionSettings.SocksPort)}");

    [Fact]
    public void Timeouts_are_in_seconds()
    {
        Assert.Equal(new(), ConnectionSettings.Foolscap(ScratchNode.Configure("")));
        Assert.Equal(
            new() { KeepAlive = TimeSpan.FromMinutes(1), Disconnect = TimeSpan.FromMinutes(30) },
            ConnectionSettings.Foolscap(ScratchNode.Configure("[node]\ntimeout.keepalive = 60\ntimeout.disconnect = 1800")));
    }

    [Fact]
    public void A_grid_manager_without_a_key_does_not_open_the_grid_to_all() => Assert.Contains(
        "[grid_managers] ours must be", Assert.Throws<NodeException>(() => GridManagerSettings.ManagersOf(ScratchNode.Configure("[grid_managers]\nours ="))).Message);
}
