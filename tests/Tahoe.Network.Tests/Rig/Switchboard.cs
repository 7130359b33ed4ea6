using System.Collections.Concurrent;
using Tahoe.Core.Addresses;
using Tahoe.Network.Connections;

namespace Tahoe.Network.Tests.Rig;

/// <summary>Gives a node a lasting name across restarts, so that no test dials a port that it has let go of.</summary>
internal sealed class Switchboard : IDialer
{
    public const string Silent = "silent";

    private readonly ConcurrentDictionary<string, int> ports = [];
    private readonly TcpDialer tcp = new();
    private int calls;

    public int Calls => calls;

    public void Plug(string host, int port) => ports[host] = port;

    public void Unplug(string host) => ports.TryRemove(host, out _);

    public bool Supports(ConnectionHint hint) => tcp.Supports(hint);

    public async ValueTask<Stream> ConnectAsync(ConnectionHint hint, CancellationToken cancellation)
    {
        Interlocked.Increment(ref calls);
        var host = hint.Endpoint!.Value.Host;
        if (host == Silent)
        {
            await Task.Delay(Timeout.Infinite, cancellation);
        }

        return await tcp.ConnectAsync(ports.TryGetValue(host, out var port) ? HintOf(port) : throw new IOException("Connection refused"), cancellation);
    }
}
