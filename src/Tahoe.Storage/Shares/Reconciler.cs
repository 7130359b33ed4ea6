using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Immutable;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage.Shares;

/// <summary>Makes records agree with the backend, while requests go on.</summary>
internal sealed class Reconciler(ShareStore store, IShareBackend backend, UploadTable uploads, IndexLocks locks, TimeProvider clock)
{
    // Shares are looked at in groups that share a flush and a commit. Changes under their indexes wait for the group.
    private static readonly TimeSpan LongestGroup = TimeSpan.FromMilliseconds(250);

    private byte[]? marker;

    public async Task RememberStoreAsync(CancellationToken cancellation) => marker = await backend.ReadNoteAsync(StoreNotes.Marker, cancellation);

    /// <summary>An unmounted directory or an emptied bucket lists as a store with no shares, but it lacks the marker.</summary>
    public async Task RequireSameStoreAsync(CancellationToken cancellation)
    {
        if (marker is not null && await backend.ReadNoteAsync(StoreNotes.Marker, cancellation) is var found && !marker.AsSpan().SequenceEqual(found))
        {
            throw new StorageServerException(StorageFailure.Unavailable, "The store's marker is gone or has changed. Is the store still mounted?");
        }
    }

    /// <param name="firstImport">No database has been lost, so a share with leases inside needs no starter lease.</param>
    public async Task<Findings> ReconcileAsync(IEnumerable<ShareId> shares, bool firstImport, CancellationToken cancellation)
    {
        var findings = new Findings();
        var waiting = new Queue<IGrouping<StorageIndex, ShareId>>(shares.GroupBy(share => share.Index));
        while (waiting.Count > 0)
        {
            // Nobody else holds two indexes' locks at once, so this cannot deadlock.
            List<IndexLocks.Turn> turns = [];
            try
            {
                List<Sighting> sightings = [];
                for (var started = clock.GetTimestamp(); (turns.Count == 0 || clock.GetElapsedTime(started) < LongestGroup) && waiting.TryDequeue(out var siblings);)
                {
                    turns.Add(await locks.EnterAsync(siblings.Key, cancellation));

                    // An upload writes its own record.
                    foreach (var share in siblings.Where(share => uploads.Find(share) is null))
                    {
                        sightings.Add(await store.LookAtAsync(share, cancellation));
                    }
                }

                if (sightings.Any(sighting => sighting.Record is null))
                {
                    await RequireSameStoreAsync(cancellation);
                }

                findings += await store.SettleAsync(sightings, firstImport, cancellation);
            }
            finally
            {
                turns.ForEach(turn => turn.Dispose());
            }
        }

        return findings;
    }
}

/// <summary>What the backend holds for a share.</summary>
/// <param name="Record">Null if the share is absent.</param>
/// <param name="Damaged">The header cannot be read, so the record is a guess.</param>
internal sealed record Sighting(ShareId Share, ShareRecord? Record, IReadOnlyList<Lease> Embedded, bool Damaged = false);

internal readonly record struct Findings(long Discovered, long Vanished, DateTimeOffset? NewestImport)
{
    public static Findings operator +(Findings left, Findings right) => new(
        left.Discovered + right.Discovered,
        left.Vanished + right.Vanished,
        left.NewestImport is null || right.NewestImport > left.NewestImport ? right.NewestImport : left.NewestImport);
}
