using System.Net;
using System.Net.Sockets;
using System.Text;
using Tahoe.Core.Addresses;
using Tahoe.Foolscap.Tubs;
using Tahoe.Network.Connections;
using Tahoe.Node.Configuration;
using Tahoe.Node.Running;

namespace Tahoe.Node.Connections;

internal enum TcpRoute
{
    Direct,
    Tor,
    Disabled,
}

/// <summary>How a node reaches others, and whether they may learn its address.</summary>
internal static class ConnectionSettings
{
    private const int MaxSeconds = 30 * 24 * 3600;

    public static readonly Setting<bool> RevealsAddress = new("node", "reveal-IP-address", ValueForm.Boolean, true);

    public static readonly Setting<TcpRoute> Tcp = new(
        "connections", "tcp", ValueForm.Choice(("tcp", TcpRoute.Direct), ("tor", TcpRoute.Tor), (NodeSettings.Disabled, TcpRoute.Disabled)), TcpRoute.Direct);

    public static readonly Setting<bool> TorEnabled = new("tor", "enabled", ValueForm.Boolean, true);

    public static readonly Setting<EndPoint> SocksPort = new(
        "tor", "socks.port", new("an endpoint such as tcp:127.0.0.1:9050 or unix:/run/tor/socks", ParseProxy), new IPEndPoint(IPAddress.Loopback, 9050));

    public static readonly Setting<int?> KeepAliveSeconds = new("node", "timeout.keepalive", ValueForm.Integer(1, MaxSeconds).Optional(), null);

    public static readonly Setting<int?> DisconnectSeconds = new("node", "timeout.disconnect", ValueForm.Integer(1, MaxSeconds).Optional(), null);

    public static readonly Setting<bool> ClientForcesFoolscap = new("client", "force_foolscap", ValueForm.Boolean, false);

    public static readonly Setting<bool> ServerForcesFoolscap = new("storage", "force_foolscap", ValueForm.Boolean, false);

    /// <exception cref="NodeException">The settings contradict each other, or would reveal an address that is to stay hidden.</exception>
    public static IDialer Dialer(NodeConfiguration configuration)
    {
        if (!configuration.Get(RevealsAddress))
        {
            RequireHidden(configuration);
        }

        var tor = configuration.Get(TorEnabled) ? new Socks5Dialer(configuration.Get(SocksPort)) : null;
        IDialer? tcp = configuration.Get(Tcp) switch
        {
            TcpRoute.Direct => new TcpDialer(),
            TcpRoute.Tor => tor ?? throw configuration.Error(Tcp, $"is tor, but {TorEnabled} is false."),
            _ => null,
        };
        return new RoutingDialer(tcp, tor);
    }

    public static FoolscapOptions Foolscap(NodeConfiguration configuration)
    {
        var options = new FoolscapOptions { Disconnect = Read(DisconnectSeconds) };
        return options with { KeepAlive = Read(KeepAliveSeconds) ?? options.KeepAlive };

        TimeSpan? Read(Setting<int?> setting) => configuration.Get(setting) * TimeSpan.FromSeconds(1);
    }

    private static void RequireHidden(NodeConfiguration configuration)
    {
        if (configuration.Get(Tcp) == TcpRoute.Direct)
        {
            throw configuration.Error(RevealsAddress, $"is false, so {Tcp} must be tor or disabled: otherwise the node would connect directly.");
        }

        if (configuration.Get(NodeSettings.TubPort) is not []
            && configuration.Get(NodeSettings.TubLocation).Any(hint => hint == NodeSettings.LocalAddresses || ConnectionHint.Parse(hint).Kind == ConnectionHint.TcpKind))
        {
            throw configuration.Error(RevealsAddress, $"is false, so {NodeSettings.TubLocation} must name only addresses such as tor:NAME.onion:PORT, or tub.port be disabled.");
        }
    }

    // Twisted's client endpoint strings, in which a field may carry its name.
    private static EndPoint ParseProxy(string text) =>
        text.Replace(":host=", ":").Replace(":port=", ":").Replace(":path=", ":").Split(':', 2) switch
        {
            ["unix", { Length: > 0 } path] when Encoding.UTF8.GetByteCount(path) < 104 => new UnixDomainSocketEndPoint(path),
            ["tcp", var rest] when HostPort.TryParse(rest, out var proxy) => TcpDialer.EndPointOf(proxy),
            _ => throw new FormatException(),
        };
}
