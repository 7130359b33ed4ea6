using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using System.Text;

namespace Tahoe.Network.Tests.Rig;

/// <summary>A SOCKS5 proxy that notes each host asked for, and takes them all to be 127.0.0.1.</summary>
internal sealed class SocksProxy : IDisposable
{
    private readonly Socket listener;

    public SocksProxy(EndPoint? endpoint = null)
    {
        endpoint ??= new IPEndPoint(IPAddress.Loopback, 0);
        listener = new(endpoint.AddressFamily, SocketType.Stream, ProtocolType.Unspecified);
        listener.Bind(endpoint);
        listener.Listen();
        _ = AcceptAsync();
    }

    public EndPoint Endpoint => listener.LocalEndPoint!;

    public ConcurrentQueue<string> Requests { get; } = [];

    /// <summary>Anything but 0 is a failure.</summary>
    public byte Verdict { get; set; }

    public void Dispose() => listener.Dispose();

    private async Task AcceptAsync()
    {
        while (true)
        {
            _ = RelayAsync(await listener.AcceptAsync());
        }
    }

    private async Task RelayAsync(Socket socket)
    {
        await using var caller = new NetworkStream(socket, ownsSocket: true);
        await ReadAsync((await ReadAsync(2))[1]);
        await caller.WriteAsync(new byte[] { 5, 0 });
        var host = (await ReadAsync(4))[3] switch
        {
            3 => "name " + Encoding.ASCII.GetString(await ReadAsync((await ReadAsync(1))[0])),
            var kind => $"address {new IPAddress(await ReadAsync(kind == 1 ? 4 : 16))}",
        };
        var port = await ReadAsync(2);
        Requests.Enqueue(host);
        await caller.WriteAsync(new byte[] { 5, Verdict, 0, 3, 1, (byte)'x', 0, 0 });
        if (Verdict == 0)
        {
            using var target = new TcpClient { NoDelay = true };
            await target.ConnectAsync(IPAddress.Loopback, (port[0] << 8) | port[1]);
            await Task.WhenAny(caller.CopyToAsync(target.GetStream()), target.GetStream().CopyToAsync(caller));
        }

        async Task<byte[]> ReadAsync(int count)
        {
            var bytes = new byte[count];
            await caller.ReadExactlyAsync(bytes);
            return bytes;
        }
    }
}
