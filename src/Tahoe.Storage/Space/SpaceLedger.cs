using Tahoe.Storage.Backends;

namespace Tahoe.Storage.Space;

/// <summary>Hands out the backend's free space, less the operator's reserve and what is promised but not yet written.</summary>
internal sealed class SpaceLedger(IShareBackend backend, StorageOptions options)
{
    // Stands for "no limit", and leaves room to add and subtract.
    private const long Unlimited = 1L << 62;

    private readonly Lock gate = new();

    // Both only grow, and may wrap: their difference is what counts.
    private long promised;
    private long settled;

    public async ValueTask<long> GetAvailableAsync(CancellationToken cancellation)
    {
        var (room, settledBefore) = await MeasureAsync(cancellation);
        return Math.Max(0, room - (Volatile.Read(ref promised) - settledBefore));
    }

    /// <returns>Null if the bytes do not fit. Nothing at all always fits.</returns>
    public async ValueTask<SpaceReservation?> TryReserveAsync(long bytes, CancellationToken cancellation)
    {
        if (bytes == 0)
        {
            return new(this, 0);
        }

        var (room, settledBefore) = await MeasureAsync(cancellation);
        lock (gate)
        {
            if (bytes > room - (promised - settledBefore))
            {
                return null;
            }

            promised += bytes;
            return new(this, bytes);
        }
    }

    public void Settle(long bytes) => Interlocked.Add(ref settled, bytes);

    private async ValueTask<(long Room, long SettledBefore)> MeasureAsync(CancellationToken cancellation)
    {
        // Read first, so that bytes written during the measurement count twice rather than not at all.
        var settledBefore = Volatile.Read(ref settled);
        var free = options.ReadOnly ? 0 : await backend.GetFreeSpaceAsync(cancellation) ?? Unlimited;
        return (Math.Max(0, free - options.ReservedSpace), settledBefore);
    }
}

/// <summary>Space promised to one writer. Disposal gives back what was not used.</summary>
internal sealed class SpaceReservation(SpaceLedger ledger, long bytes) : IDisposable
{
    private long remaining = bytes;

    /// <summary>Notes bytes that the backend now counts as used.</summary>
    public void Use(long count)
    {
        count = Math.Min(count, remaining);
        remaining -= count;
        ledger.Settle(count);
    }

    public void Dispose() => Use(remaining);
}
