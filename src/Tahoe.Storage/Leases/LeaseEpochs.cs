using System.Text;
using Microsoft.Extensions.Logging;
using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Background;

namespace Tahoe.Storage.Leases;

/// <summary>Tells the store's own lease database from an older copy of it, or from another that the server has used.</summary>
/// <remarks>
/// Both hold a random word that is often replaced. The database changes first and remembers the word before, so a crash
/// between the two writes is not taken for staleness.
/// </remarks>
internal sealed class LeaseEpochs(IShareBackend backend, LeaseDatabase database, LeaseClock clock, ILogger logger)
{
    private const int SharesPerCommit = 1000;

    public static async Task<bool> IsStaleAsync(IShareBackend backend, LeaseDatabase database, CancellationToken cancellation) =>
        !(await database.LoadAsync(SavedStates.Default.LeaseEpoch)).Admits(await ReadAsync(backend, cancellation));

    /// <summary>Keeps a stale database from answering for the store. Its leases wait for <see cref="RenewAsync"/>, which may take long.</summary>
    public async Task CheckAsync(CancellationToken cancellation)
    {
        if (await IsStaleAsync(backend, database, cancellation))
        {
            await database.DistrustAsync();
        }
    }

    /// <summary>Makes up for the renewals that a stale database may have missed, and begins a new epoch.</summary>
    public async Task<LeaseEpoch> RenewAsync(CancellationToken cancellation)
    {
        var (noted, known) = (await ReadAsync(backend, cancellation), await database.LoadAsync(SavedStates.Default.LeaseEpoch));
        if (!known.Admits(noted))
        {
            logger.DatabaseStale();
            await database.DistrustAsync();
            await LeaseEveryShareAsync(cancellation);
        }

        var next = new LeaseEpoch($"{Guid.NewGuid():N}", noted);
        await database.UpdateAsync(SavedStates.Default.LeaseEpoch, found => found == known || found == next
            ? next
            : throw new StorageServerException(StorageFailure.Unavailable, "The lease database has just been replaced."));
        try
        {
            await backend.WriteNoteAsync(StoreNotes.Epoch, Encoding.ASCII.GetBytes(next.Current!), cancellation);
        }
        catch (StorageServerException error) when (error.Failure == StorageFailure.NoSpace)
        {
            // The old word still passes, and expiry must be able to make room.
        }

        return next;
    }

    private static async Task<string?> ReadAsync(IShareBackend backend, CancellationToken cancellation) =>
        await backend.ReadNoteAsync(StoreNotes.Epoch, cancellation) is { } note ? Encoding.ASCII.GetString(note) : null;

    private async Task LeaseEveryShareAsync(CancellationToken cancellation)
    {
        for (ShareId? after = null; await database.ListAfterAsync(after, SharesPerCommit) is [.., var last] page; after = last.Share)
        {
            cancellation.ThrowIfCancellationRequested();
            await database.RecordAsync([], Lease.Starter(clock.Latest), page.ConvertAll(record => record.Share));
        }
    }
}

internal sealed record LeaseEpoch(string? Current = null, string? Previous = null)
{
    public bool Admits(string? noted) => noted == Current || noted == Previous;
}
