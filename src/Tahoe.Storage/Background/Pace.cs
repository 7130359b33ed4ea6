namespace Tahoe.Storage.Background;

/// <summary>Holds work to an average rate.</summary>
/// <param name="unitsPerSecond">Null for no limit.</param>
internal sealed class Pace(TimeProvider clock, long? unitsPerSecond)
{
    private static readonly TimeSpan ShortestPause = TimeSpan.FromMilliseconds(100);

    private long since = clock.GetTimestamp();
    private long units;

    /// <summary>Notes work that was done, and pauses if that is ahead of the rate.</summary>
    public async ValueTask SpendAsync(long count, CancellationToken cancellation)
    {
        units += count;
        if (unitsPerSecond is { } rate && TimeSpan.FromSeconds((double)units / rate) is var earned && earned >= ShortestPause)
        {
            if (earned - clock.GetElapsedTime(since) is { Ticks: > 0 } pause)
            {
                await Task.Delay(pause, clock, cancellation);
            }

            (since, units) = (clock.GetTimestamp(), 0);
        }
    }
}
