using System.Buffers;
using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Threading.Channels;

namespace Tahoe.Benchmarks.Transfers;

/// <summary>Passes connections on to a port on loopback, and holds all data for half a round trip in each direction.</summary>
internal sealed class DelayingProxy : IDisposable
{
    private const int PieceBytes = 256 * 1024;

    private readonly TcpListener listener = new(IPAddress.Loopback, 0);
    private readonly int target;

    public DelayingProxy(int target)
    {
        this.target = target;
        listener.Start();
        _ = AcceptAsync();
    }

    public int Port => ((IPEndPoint)listener.LocalEndpoint).Port;

    public TimeSpan RoundTrip { get; set; }

    public void Dispose() => listener.Dispose();

    private async Task AcceptAsync()
    {
        while (true)
        {
            _ = RelayAsync(await listener.AcceptTcpClientAsync());
        }
    }

    private async Task RelayAsync(TcpClient accepted)
    {
        using var near = accepted;
        using var far = new TcpClient();
        near.NoDelay = far.NoDelay = true;
        await far.ConnectAsync(IPAddress.Loopback, target);

        // What a real connection's own handshake would cost.
        await Task.Delay(RoundTrip);
        await Task.WhenAny(CarryAsync(near.GetStream(), far.GetStream()), CarryAsync(far.GetStream(), near.GetStream()));
    }

    private async Task CarryAsync(Stream source, Stream sink)
    {
        var line = Channel.CreateBounded<(byte[] Bytes, int Count, long Sent)>(256);
        _ = FillAsync();
        await foreach (var (bytes, count, sent) in line.Reader.ReadAllAsync())
        {
            while ((RoundTrip / 2) - Stopwatch.GetElapsedTime(sent) is { Ticks: > 0 } early)
            {
                await Task.Delay((int)Math.Ceiling(early.TotalMilliseconds));
            }

            await sink.WriteAsync(bytes.AsMemory(0, count));
            ArrayPool<byte>.Shared.Return(bytes);
        }

        async Task FillAsync()
        {
            try
            {
                for (byte[] bytes; await source.ReadAsync(bytes = ArrayPool<byte>.Shared.Rent(PieceBytes)) is > 0 and var count;)
                {
                    await line.Writer.WriteAsync((bytes, count, Stopwatch.GetTimestamp()));
                }
            }
            finally
            {
                line.Writer.Complete();
            }
        }
    }
}
