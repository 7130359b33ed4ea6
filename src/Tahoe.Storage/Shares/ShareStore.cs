using Microsoft.Extensions.Logging;
using Tahoe.Core.Shares;
using Tahoe.Storage.Accounts;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Containers;
using Tahoe.Storage.Instruments;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Space;

namespace Tahoe.Storage.Shares;

/// <summary>Keeps the backend and the lease database in step.</summary>
/// <remarks>
/// A share is recorded as coming or going, durably, before the backend changes, and settled afterwards. So a crash
/// never leaves a share without its lease, and the few records in doubt can be found without a scan. A share shows a
/// moment before it is durable, so only a stable record vouches for it, and none becomes stable without a flush.
/// </remarks>
internal sealed class ShareStore(IShareBackend backend, LeaseDatabase leases, LeaseClock clock, ServerInstruments instruments, TimeProvider timers, ILogger logger)
{
    private static readonly TimeSpan LongestLookUp = TimeSpan.FromSeconds(2);

    public static StorageServerException Damaged(ShareId share) =>
        new(StorageFailure.Broken, $"The container of share {share} is damaged or of an unknown version.");

    /// <returns>Null if the share is absent.</returns>
    public async ValueTask<Container?> OpenAsync(ShareId share, CancellationToken cancellation)
    {
        IBlobReader? blob = null;
        Container? container = null;
        try
        {
            blob = await backend.OpenAsync(share, cancellation);
            return container = blob is null ? null : new(blob, await Container.ReadHeaderAsync(blob, cancellation) ?? throw Damaged(share));
        }
        catch (StorageServerException error) when (error.Failure == StorageFailure.Broken)
        {
            logger.ShareDamaged(share, error.InnerException);
            throw;
        }
        finally
        {
            if (container is null && blob is not null)
            {
                await blob.DisposeAsync();
            }
        }
    }

    /// <summary>Answers from the database, where that saves requests to a remote backend.</summary>
    /// <returns>Null if the backend must be asked.</returns>
    public async ValueTask<List<ShareRecord>?> LookUpAsync(StorageIndex index)
    {
        try
        {
            return backend.IsRemote ? await leases.VouchAsync(index).WaitAsync(LongestLookUp, timers) : null;
        }
        catch (Exception error) when (error is StorageServerException or TimeoutException)
        {
            // Reads go on while the database is away.
            return null;
        }
    }

    /// <param name="askBackend">For a caller who would overwrite a share that the database had missed, as one restored from a backup may.</param>
    public async ValueTask<HeldShares> OpenAllAsync(StorageIndex index, bool askBackend, CancellationToken cancellation)
    {
        var held = new HeldShares();
        try
        {
            foreach (var number in askBackend ? await backend.ListAsync(index, cancellation) : await ListAsync(index, cancellation))
            {
                try
                {
                    if (await OpenAsync(new(index, number), cancellation) is { } container)
                    {
                        held.Intact[number] = container;
                    }
                }
                catch (StorageServerException error) when (error.Failure == StorageFailure.Broken)
                {
                    held.Damaged.Add(number);
                }
            }

            return held;
        }
        catch
        {
            await held.DisposeAsync();
            throw;
        }
    }

    public async ValueTask<bool> ExistsAsync(ShareId share, CancellationToken cancellation) =>
        (await ListAsync(share.Index, cancellation)).Contains(share.Number);

    public ValueTask<ContainerWriter> StageAsync(
        ShareId share, ContainerHeader header, SpaceReservation reservation, CancellationToken cancellation) =>
        ContainerWriter.CreateAsync(backend, share, header, reservation, cancellation);

    /// <summary>Makes sure that shares which show, or no longer show, will be the same after a power cut.</summary>
    public async Task SecureAsync(StorageIndex index, IReadOnlyCollection<int> numbers)
    {
        if (numbers.Count > 0)
        {
            var stable = (await leases.ListAsync(index)).Where(record => record.State == ShareState.Stable).Select(record => record.Share.Number);
            await backend.FlushAsync([.. numbers.Except(stable).Select(number => new ShareId(index, number))], CancellationToken.None);
        }
    }

    /// <summary>Adds or renews a lease on the given shares, and on damaged ones that the database knows.</summary>
    public async Task RenewAsync(StorageIndex index, HeldShares held, IReadOnlyCollection<int> numbers, Lease lease, CancellationToken cancellation)
    {
        await SecureAsync(index, numbers);
        List<RecordChange> changes = [];
        foreach (var number in numbers)
        {
            var container = held.Intact[number];
            changes.Add(new(ShareRecord.Of(new(index, number), container.Header, ShareState.Stable), await container.ReadLeasesAsync(cancellation)));
        }

        if (changes.Count + held.Damaged.Count > 0)
        {
            await leases.RecordAsync(changes, lease, [.. held.Damaged.Select(number => new ShareId(index, number))]);
        }
    }

    /// <summary>Makes the changes durable, each one atomically. Once begun, they are not cancelled.</summary>
    public async Task ApplyAsync(IReadOnlyList<StagedChange> changes, Lease lease, QuotaHold? hold)
    {
        await leases.RecordAsync([.. changes.Select(change => new RecordChange(change.Record, change.Embedded, change.IsNew))], lease, []);

        // The records count against the quota from here on.
        hold?.Dispose();
        var applied = 0;
        try
        {
            foreach (var (record, writer, _, _) in changes)
            {
                if (writer is not null)
                {
                    await writer.CommitAsync(CancellationToken.None);
                    leases.SettleAsStable(record.Share);
                }
                else if (record.State == ShareState.Going)
                {
                    await backend.DeleteAsync(record.Share, CancellationToken.None);
                    leases.SettleAsGone(record.Share);
                    instruments.Freed(record.Size);
                }

                applied++;
            }
        }
        catch (StorageServerException)
        {
            await TrySettleAsync(changes.Skip(applied).Select(change => change.Record.Share), CancellationToken.None);
            throw;
        }
    }

    /// <summary>Deletes a share whose record says that it is going.</summary>
    public async Task DeleteAsync(ShareId share, long size)
    {
        try
        {
            await backend.DeleteAsync(share, CancellationToken.None);
            leases.SettleAsGone(share);
            instruments.Freed(size);
        }
        catch (StorageServerException)
        {
            await TrySettleAsync([share], CancellationToken.None);
            throw;
        }
    }

    /// <summary>Settles the records that a crash left in doubt.</summary>
    public async Task RecoverAsync(CancellationToken cancellation) => await TrySettleAsync(await leases.ListUnsettledAsync(), cancellation);

    /// <summary>Asks the backend itself. An outage is an exception, and never an absent or damaged share.</summary>
    public async ValueTask<Sighting> LookAtAsync(ShareId share, CancellationToken cancellation)
    {
        long length = 0;
        try
        {
            await using var blob = await backend.OpenAsync(share, cancellation);
            if (blob is null)
            {
                return new(share, null, []);
            }

            length = blob.Length;
            var header = await Container.ReadHeaderAsync(blob, cancellation) ?? throw Damaged(share);
            return new(share, ShareRecord.Of(share, header, ShareState.Stable), await EmbeddedLeases.ReadAsync(blob, header, cancellation));
        }
        catch (StorageServerException error) when (error.Failure == StorageFailure.Broken)
        {
            logger.ShareDamaged(share, error.InnerException);
            return new(share, new(share, ShareKind.Immutable, length, ShareState.Stable), [], Damaged: true);
        }
    }

    /// <summary>Records what was seen. The caller keeps those shares from changing meanwhile.</summary>
    /// <param name="firstImport">No database has been lost, so a share with leases inside needs no starter lease.</param>
    public async Task<Findings> SettleAsync(IReadOnlyList<Sighting> sightings, bool firstImport, CancellationToken cancellation)
    {
        await backend.FlushAsync([.. sightings.Select(sighting => sighting.Share)], cancellation);
        var (starter, generation) = (Lease.Starter(clock.Latest), leases.Generation);
        List<Sighting> discovered = [];
        List<ShareId> vanished = [];
        await leases.Commits.RunAsync(async sql =>
        {
            (discovered, vanished) = ([], []);
            foreach (var sighting in sightings)
            {
                if (sighting.Record is not { } record)
                {
                    vanished.AddRange(await sql.DropShareAsync(sighting.Share) is { State: ShareState.Stable } ? [sighting.Share] : []);
                }
                else if (sighting.Damaged && await sql.FindShareAsync(sighting.Share) is { } known)
                {
                    await sql.PutShareAsync(known with { State = ShareState.Stable });
                }
                else if (await sql.PutShareAsync(record) is null)
                {
                    discovered.Add(sighting);
                    var allKnown = firstImport && generation == leases.Generation && sighting.Embedded.Count > 0;
                    await sql.LeaseAsync(record, allKnown ? sighting.Embedded : [.. sighting.Embedded, starter]);
                }
            }
        });
        vanished.ForEach(logger.ShareVanished);
        var newest = discovered.SelectMany(sighting => sighting.Embedded).Max(lease => (long?)lease.RenewedAt);
        return new(discovered.Count, vanished.Count, newest is { } time ? DateTimeOffset.FromUnixTimeSeconds(time) : null);
    }

    private async ValueTask<IReadOnlyList<int>> ListAsync(StorageIndex index, CancellationToken cancellation) =>
        (await LookUpAsync(index))?.ConvertAll(record => record.Share.Number) ?? await backend.ListAsync(index, cancellation);

    private async Task TrySettleAsync(IEnumerable<ShareId> shares, CancellationToken cancellation)
    {
        foreach (var share in shares)
        {
            try
            {
                await SettleAsync([await LookAtAsync(share, cancellation)], firstImport: false, cancellation);
            }
            catch (StorageServerException error)
            {
                logger.ShareUnsettled(share, error);
            }
        }
    }
}

/// <param name="Writer">The complete new container of a coming share. Null for one that is going, or only gets the lease.</param>
/// <param name="Embedded">The leases inside the old container, which the new one will lack.</param>
internal sealed record StagedChange(ShareRecord Record, ContainerWriter? Writer, IReadOnlyList<Lease> Embedded, bool IsNew);
