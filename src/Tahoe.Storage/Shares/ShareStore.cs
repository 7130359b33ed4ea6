using Microsoft.Extensions.Logging;
using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Containers;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Space;

namespace Tahoe.Storage.Shares;

/// <summary>Keeps the backend and the lease database in step.</summary>
/// <remarks>
/// A share is recorded as coming or going, durably, before the backend changes, and settled afterwards. So a crash
/// never leaves a share without its lease, and the few records in doubt can be found without a scan.
/// </remarks>
internal sealed class ShareStore(IShareBackend backend, LeaseDatabase leases, ILogger logger)
{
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

    public async ValueTask<HeldShares> OpenAllAsync(StorageIndex index, CancellationToken cancellation)
    {
        var held = new HeldShares();
        try
        {
            foreach (var number in await backend.ListAsync(index, cancellation))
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
        (await backend.ListAsync(share.Index, cancellation)).Contains(share.Number);

    public ValueTask<ContainerWriter> StageAsync(
        ShareId share, ContainerHeader header, SpaceReservation reservation, CancellationToken cancellation) =>
        ContainerWriter.CreateAsync(backend, share, header, reservation, cancellation);

    /// <summary>Adds or renews a lease on the given shares, and on damaged ones that the database knows.</summary>
    public Task RenewAsync(StorageIndex index, HeldShares held, IEnumerable<int> numbers, Lease lease)
    {
        List<ShareRecord> records = [.. numbers.Select(number => ShareRecord.Of(new(index, number), held.Intact[number].Header, ShareState.Stable))];
        return records.Count + held.Damaged.Count == 0
            ? Task.CompletedTask
            : leases.RecordAsync(records, lease, [.. held.Damaged.Select(number => new ShareId(index, number))]);
    }

    /// <summary>Makes the changes durable, each one atomically. Once begun, they are not cancelled.</summary>
    public async Task ApplyAsync(IReadOnlyList<StagedChange> changes, Lease lease)
    {
        await leases.RecordAsync([.. changes.Select(change => change.Record)], lease, []);
        var applied = 0;
        try
        {
            foreach (var (record, writer) in changes)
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
                }

                applied++;
            }
        }
        catch (StorageServerException)
        {
            foreach (var change in changes.Skip(applied))
            {
                await ReconcileAsync(change.Record.Share, CancellationToken.None);
            }

            throw;
        }
    }

    /// <summary>Settles the records that a crash left in doubt.</summary>
    public async Task RecoverAsync(CancellationToken cancellation)
    {
        foreach (var share in await leases.ListUnsettledAsync())
        {
            await ReconcileAsync(share, cancellation);
        }
    }

    private async Task ReconcileAsync(ShareId share, CancellationToken cancellation)
    {
        try
        {
            await using var container = await OpenAsync(share, cancellation);
            if (container is null)
            {
                leases.SettleAsGone(share);
            }
            else
            {
                await leases.RecordAsync([ShareRecord.Of(share, container.Header, ShareState.Stable)], lease: null, []);
            }
        }
        catch (StorageServerException error)
        {
            logger.ShareUnsettled(share, error);
        }
    }
}

/// <param name="Writer">The complete new container of a coming share. Null for one that is going, or only gets the lease.</param>
internal sealed record StagedChange(ShareRecord Record, ContainerWriter? Writer);
