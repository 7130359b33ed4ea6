using System.Threading.Channels;

namespace Tahoe.Network.Connections;

/// <summary>Wakes one loop. A ring is remembered until it is heard, and many rings count as one.</summary>
internal sealed class Doorbell
{
    private readonly Channel<bool> rings = Channel.CreateBounded<bool>(1);

    public void Ring() => rings.Writer.TryWrite(true);

    public async Task WaitAsync(CancellationToken cancellation) => await rings.Reader.ReadAsync(cancellation);

    /// <summary>Returns at a ring, or after <paramref name="limit"/>.</summary>
    public async Task WaitAsync(TimeSpan limit, TimeProvider clock, CancellationToken cancellation)
    {
        using var timer = clock.CreateTimer(_ => Ring(), null, limit, Timeout.InfiniteTimeSpan);
        await WaitAsync(cancellation);
    }
}
