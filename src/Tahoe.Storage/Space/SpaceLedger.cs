using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Containers;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage.Space;

/// <summary>Hands out room within two limits: the backend's free space less the operator's reserve, and the cap on what the server holds.</summary>
internal sealed class SpaceLedger(IShareBackend backend, LeaseDatabase database, StorageOptions options, TimeProvider clock)
{
    // Stands for "no limit", and leaves room to add and subtract.
    private const long Unlimited = 1L << 62;

    private static readonly TimeSpan LongestReport = TimeSpan.FromSeconds(5);

    private readonly Lock gate = new();
    private readonly Ballast[] ballasts = [.. new[] { database.Ballast, options.Ballast }.OfType<Ballast>()];

    // Both only grow, and may wrap: their difference is what is promised but not yet counted by the backend or the database.
    private Room promised;
    private Room settled;

    private long Reserve => Math.Min(options.ReservedSpace, Unlimited) + ballasts.Sum(ballast => ballast.Owed);

    public void RestoreBallast() => Array.ForEach(ballasts, ballast => ballast.Restore());

    public async ValueTask<long> GetAvailableAsync(CancellationToken cancellation)
    {
        if (options.ReadOnly)
        {
            return 0;
        }

        try
        {
            var (measured, reserve) = (await MeasureAsync(cancellation).AsTask().WaitAsync(LongestReport, clock, cancellation), Reserve);
            lock (gate)
            {
                var left = measured - promised;
                return Math.Max(0, Math.Min(left.Backend - reserve, left.Capped));
            }
        }
        catch (Exception error) when (error is TimeoutException || (error is StorageServerException && options.MaxSpace is not null))
        {
            // Clients ask before they read, and nothing can be stored while the database is away.
            return 0;
        }
    }

    /// <returns>Null if a new share with so much data does not fit.</returns>
    public ValueTask<SpaceReservation?> TryReserveAsync(long dataLength, CancellationToken cancellation) =>
        TryReserveAsync(SpaceNeed.ToWrite(oldLength: null, dataLength), cancellation);

    /// <returns>Null if it does not fit. Nothing at all always fits.</returns>
    public async ValueTask<SpaceReservation?> TryReserveAsync(SpaceNeed need, CancellationToken cancellation)
    {
        if (need.Staged == 0)
        {
            return new(this, default);
        }

        var (measured, reserve) = (await MeasureAsync(cancellation), Reserve);
        lock (gate)
        {
            // A copy that replaces a share may borrow from the operator's reserve, but never from what others were promised.
            var left = measured - promised;
            var mayGrow = !options.ReadOnly && need.Growth <= left.Backend - reserve && need.DataGrowth <= left.Capped;
            if (need.Staged > left.Backend || (need.Growth > 0 && !mayGrow))
            {
                return null;
            }

            var room = new Room(need.Staged, need.DataGrowth);
            promised += room;
            return new(this, room);
        }
    }

    public void Settle(Room room)
    {
        lock (gate)
        {
            settled += room;
        }
    }

    /// <returns>What is left once <see cref="promised"/> is taken from it.</returns>
    private async ValueTask<Room> MeasureAsync(CancellationToken cancellation)
    {
        // Read first, so that bytes written during the measurement count twice rather than not at all.
        Room settledBefore;
        lock (gate)
        {
            settledBefore = settled;
        }

        return settledBefore + new Room(
            await backend.GetFreeSpaceAsync(cancellation) ?? Unlimited,
            options.MaxSpace is { } cap ? cap - await database.GetHeldBytesAsync() : Unlimited);
    }
}

/// <param name="Backend">Bytes of containers.</param>
/// <param name="Capped">Bytes of data, which count against the cap.</param>
internal readonly record struct Room(long Backend, long Capped)
{
    public static Room operator +(Room left, Room right) => new(left.Backend + right.Backend, left.Capped + right.Capped);

    public static Room operator -(Room left, Room right) => new(left.Backend - right.Backend, left.Capped - right.Capped);
}

/// <param name="Staged">Bytes written while the old containers still exist.</param>
/// <param name="Growth">Bytes that stay used afterwards, beyond the old containers.</param>
/// <param name="DataGrowth">The data among those.</param>
internal readonly record struct SpaceNeed(long Staged, long Growth, long DataGrowth)
{
    public static SpaceNeed ToWrite(long? oldLength, long newLength)
    {
        var staged = ContainerHeader.ContainerLength(newLength);
        return oldLength is { } old
            ? new(staged, Math.Max(0, staged - ContainerHeader.ContainerLength(old)), Math.Max(0, newLength - old))
            : new(staged, staged, newLength);
    }

    public static SpaceNeed operator +(SpaceNeed left, SpaceNeed right) =>
        new(left.Staged + right.Staged, left.Growth + right.Growth, left.DataGrowth + right.DataGrowth);
}

/// <summary>Space promised to one writer. Disposal, which comes after the share is recorded, gives back the rest.</summary>
internal sealed class SpaceReservation(SpaceLedger ledger, Room room) : IDisposable
{
    private Room remaining = room;

    /// <summary>Notes bytes that the backend now counts as used.</summary>
    public void Use(long count) => Settle(new(Math.Min(count, remaining.Backend), 0));

    public void Dispose() => Settle(remaining);

    private void Settle(Room part)
    {
        remaining -= part;
        ledger.Settle(part);
    }
}
