using System.Net.Sockets;
using System.Text;

namespace Tahoe.Grid.Tests.Commands;

/// <summary>Stands before a gateway, and holds back the requests that start in a given way until it is told to let them pass.</summary>
internal sealed class HoldingRelay : IDisposable
{
    private readonly int port = Ports.Next();
    private readonly TaskCompletionSource released = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TcpListener listener;
    private int held;

    public HoldingRelay(TestNode gateway, string start)
    {
        listener = Ports.Occupy(port);
        _ = AcceptAsync(gateway.WebAddress, Encoding.ASCII.GetBytes(start));
    }

    public string Url => $"http://127.0.0.1:{port}/";

    public Task HoldsAsync(int count) => Wait.UntilAsync($"{count} requests at once", () => Volatile.Read(ref held) >= count);

    public void Release() => released.TrySetResult();

    public void Dispose()
    {
        released.TrySetCanceled();
        listener.Dispose();
    }

    private async Task AcceptAsync(Uri gateway, byte[] start)
    {
        while (true)
        {
            _ = RelayAsync(await listener.AcceptTcpClientAsync(), gateway, start);
        }
    }

    private async Task RelayAsync(TcpClient accepted, Uri gateway, byte[] start)
    {
        using var client = accepted;
        using var server = new TcpClient(gateway.Host, gateway.Port);
        _ = server.GetStream().CopyToAsync(client.GetStream());
        var buffer = new byte[1 << 16];
        for (int length; (length = await client.GetStream().ReadAsync(buffer)) > 0;)
        {
            if (buffer.AsSpan(0, length).StartsWith(start))
            {
                Interlocked.Increment(ref held);
                await released.Task;
            }

            await server.GetStream().WriteAsync(buffer.AsMemory(0, length));
        }
    }
}
