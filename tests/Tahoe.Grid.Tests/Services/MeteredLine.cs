using System.Net;
using System.Net.Sockets;

namespace Tahoe.Grid.Tests.Services;

/// <summary>Stands before a node's tub.port. It counts what callers send, and can stop carrying it.</summary>
internal sealed class MeteredLine : IDisposable
{
    private readonly TcpListener listener = Ports.Occupy(0);
    private readonly int target;
    private long sent;
    private long limit = long.MaxValue;

    /// <param name="furl">Any of the node's.</param>
    public MeteredLine(string furl)
    {
        target = Core.Addresses.Furl.Parse(furl).Hints[0].Endpoint!.Value.Port;
        _ = AcceptAsync();
    }

    public long Sent => Volatile.Read(ref sent);

    /// <summary>Makes the node's addresses in a text lead here.</summary>
    public string Divert(string text) => text.Replace($":{target}/", $":{((IPEndPoint)listener.LocalEndpoint).Port}/");

    public void StallAfter(long bytes) => Volatile.Write(ref limit, Sent + bytes);

    public void Release() => Volatile.Write(ref limit, long.MaxValue);

    public void Dispose()
    {
        Release();
        listener.Dispose();
    }

    private async Task AcceptAsync()
    {
        while (true)
        {
            _ = RelayAsync(await listener.AcceptTcpClientAsync());
        }
    }

    private async Task RelayAsync(TcpClient accepted)
    {
        using var caller = accepted;
        using var node = new TcpClient { NoDelay = true };
        caller.NoDelay = true;
        await node.ConnectAsync(IPAddress.Loopback, target);
        await Task.WhenAny(node.GetStream().CopyToAsync(caller.GetStream()), ForwardAsync(caller.GetStream(), node.GetStream()));
    }

    private async Task ForwardAsync(Stream caller, Stream node)
    {
        var buffer = new byte[1 << 16];
        for (int length; (length = await caller.ReadAsync(buffer)) > 0;)
        {
            while (Sent >= Volatile.Read(ref limit))
            {
                await Task.Delay(20);
            }

            Interlocked.Add(ref sent, length);
            await node.WriteAsync(buffer.AsMemory(0, length));
        }
    }
}
