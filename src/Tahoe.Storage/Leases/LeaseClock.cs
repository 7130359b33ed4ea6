using Tahoe.Storage.Background;

namespace Tahoe.Storage.Leases;

/// <summary>The time by which leases run. It follows the wall clock, but takes a leap forward only after a whole lease has run since.</summary>
/// <remarks>A wrong clock and a long outage look alike, and in neither could clients have renewed.</remarks>
/// <param name="leaseDuration">The longest that a lease may last.</param>
internal sealed class LeaseClock(TimeProvider clock, TimeSpan leaseDuration)
{
    private readonly Lock gate = new();
    private TrustedTime time = new();
    private long measuredAt = clock.GetTimestamp();

    /// <summary>For dating a lease: the later of the two times, so that a clock that is behind shortens none.</summary>
    public DateTimeOffset Latest => Advance() is var (wall, trusted) && wall > trusted ? wall : trusted;

    /// <summary>For ending a lease: the earlier of the two times.</summary>
    public DateTimeOffset Earliest => Advance() is var (wall, trusted) && wall < trusted ? wall : trusted;

    public async Task LoadAsync(LeaseDatabase database)
    {
        var saved = await database.LoadAsync(SavedStates.Default.TrustedTime);
        lock (gate)
        {
            (time, measuredAt) = (saved, clock.GetTimestamp());
        }
    }

    public Task SaveAsync(SqlSession sql)
    {
        Advance();
        return sql.SaveAsync(SavedStates.Default.TrustedTime, time);
    }

    /// <summary>Treats all the time since a moment as an outage.</summary>
    public void DistrustSince(DateTimeOffset moment)
    {
        lock (gate)
        {
            time = moment < Advance().Trusted ? new(moment) : time;
        }
    }

    private (DateTimeOffset Wall, DateTimeOffset Trusted) Advance()
    {
        lock (gate)
        {
            var (wall, timestamp) = (clock.GetUtcNow(), clock.GetTimestamp());
            (time, measuredAt) = (time.After(clock.GetElapsedTime(measuredAt, timestamp), wall, leaseDuration), timestamp);
            return (wall, time.Now!.Value);
        }
    }
}

/// <param name="Leap">How far the wall clock was ahead when the wait began.</param>
/// <param name="Waited">How long the server has run since.</param>
internal sealed record TrustedTime(DateTimeOffset? Now = null, TimeSpan Leap = default, TimeSpan Waited = default)
{
    // Enough for a restart or a correction, and little beside a lease.
    private static readonly TimeSpan Tolerance = TimeSpan.FromHours(1);

    public TrustedTime After(TimeSpan running, DateTimeOffset wall, TimeSpan leaseDuration)
    {
        var now = Now + running ?? wall;
        var gap = wall - now;
        if (gap.Duration() <= Tolerance)
        {
            return new(wall);
        }

        return gap < TimeSpan.Zero ? new(now)
            : Leap == TimeSpan.Zero ? new(now, gap)
            : Waited + running < leaseDuration ? new(now, Leap, Waited + running)
            : new TrustedTime(now + (Leap < gap ? Leap : gap)).After(TimeSpan.Zero, wall, leaseDuration);
    }
}
