using Microsoft.Extensions.Logging;
using Tahoe.Core.Accounts;
using Tahoe.Core.Shares;
using Tahoe.Storage.Accounts;
using Tahoe.Storage.Background;
using Tahoe.Storage.Immutable;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Shares;
using Tahoe.Storage.Space;

namespace Tahoe.Storage.Expiry;

/// <summary>Drops expired leases, and deletes a share with its last one.</summary>
/// <remarks>
/// The query only nominates. The decision is taken under the index's lock, in the transaction that marks the share
/// as going, so a renewal either comes first and saves the share, or comes later and finds none.
/// </remarks>
internal sealed class LeaseExpirer(
    ShareStore store,
    Reconciler reconciler,
    LeaseDatabase database,
    LeaseEpochs epochs,
    SpaceLedger space,
    UploadTable uploads,
    IndexLocks locks,
    AccountBook book,
    LeaseClock leaseClock,
    StorageOptions options,
    TimeProvider clock,
    ILogger logger) : Chore("Lease expiry", TimeSpan.FromMinutes(10), clock, logger)
{
    private readonly TimeProvider clock = clock;
    private readonly ILogger logger = logger;

    public override async Task<bool> StepAsync(CancellationToken cancellation)
    {
        // Even while expiry is off: time that was not recorded counts as an outage.
        await database.Commits.RunAsync(leaseClock.SaveAsync);
        await reconciler.RequireSameStoreAsync(cancellation);
        var epoch = await epochs.RenewAsync(cancellation);
        space.RestoreBallast();
        if (!options.Expiry.Enabled || !database.IsComplete)
        {
            if (await database.LoadAsync(SavedStates.Default.ExpiryProgress) is { Problem: not null })
            {
                await database.UpdateAsync(SavedStates.Default.ExpiryProgress, progress => progress with { Problem = null });
            }

            return false;
        }

        var threshold = options.Expiry.Threshold(leaseClock.Earliest);
        var pace = new Pace(clock, options.CrawlRate);
        await foreach (var (nominee, _) in ExpiredLeases.ListAsync(database, options.Expiry, threshold, cancellation))
        {
            await ExpireAsync(nominee, threshold, epoch, cancellation);
            await pace.SpendAsync(1, cancellation);
        }

        await database.UpdateAsync(SavedStates.Default.ExpiryProgress, progress => progress with { FinishedAt = clock.GetUtcNow(), Problem = null });
        return false;
    }

    protected override Task NoteProblemAsync(string problem) =>
        database.UpdateAsync(SavedStates.Default.ExpiryProgress, progress => progress with { Problem = problem });

    private static Lease Spared(Lease lease, long threshold) => lease.ExpiresAt < threshold ? lease.EndingAt(threshold) : lease;

    /// <summary>A disabled account cannot renew, so its leases count as renewed until the moment at which it is enabled.</summary>
    private Lease? Excuse(Lease lapsed, long threshold)
    {
        var account = AccountId.Parse(lapsed.Account);
        return book.StateOf(account) == AccountState.Disabled ? Spared(lapsed.RenewedOn(leaseClock.Latest), threshold)
            : account.Lineage.Max(covering => book.Find(covering)?.EnabledAt) is { } enabled ? lapsed.RenewedOn(DateTimeOffset.FromUnixTimeSeconds(enabled))
            : null;
    }

    private async Task ExpireAsync(ExpiringShare nominee, long threshold, LeaseEpoch epoch, CancellationToken cancellation)
    {
        var share = nominee.Share;
        using var turn = await locks.EnterAsync(share.Index, cancellation);
        if (uploads.Find(share) is not null || await store.LookAtAsync(share, cancellation) is not { Record: { } actual } sighting)
        {
            return;
        }

        // A damaged share may be of either kind, and nobody can renew a blacklisted one. Python Tahoe may have run here in between.
        IEnumerable<Lease> reprieves = sighting.Damaged || options.Blacklist?.Contains(share.Index) == true
            ? [Spared(Lease.Starter(leaseClock.Latest), threshold)]
            : sighting.Embedded.Where(lease => lease.ExpiresAt >= threshold);
        var going = false;
        await database.Commits.RunAsync(async sql =>
        {
            going = false;
            if (database.IsComplete && await sql.LoadAsync(SavedStates.Default.LeaseEpoch) == epoch
                && await sql.FindShareAsync(share) is { State: ShareState.Stable } record && (sighting.Damaged || record.Kind == actual.Kind))
            {
                await sql.LeaseAsync(record, reprieves);
                await sql.LeaseAsync(record, book.IsEmpty ? [] : (await sql.ListLapsedAsync(share, threshold)).Select(lease => Excuse(lease, threshold)).OfType<Lease>());
                going = !await sql.IsLeasedAsync(share, threshold);
                await (going ? sql.PutShareAsync(record with { State = ShareState.Going }) : sql.DropLeasesAsync(record, threshold));
            }
        });
        if (going)
        {
            await DeleteAsync(nominee);
        }
    }

    private async Task DeleteAsync(ExpiringShare expired)
    {
        try
        {
            await store.DeleteAsync(expired.Share, expired.Size);
        }
        catch (StorageServerException error) when (error.Failure == StorageFailure.Broken)
        {
            // One share that cannot be deleted must not hold up the rest.
            logger.NotExpired(expired.Share, error);
            return;
        }

        logger.ShareExpired(expired.Share);
        database.Commits.Defer(async sql =>
        {
            var progress = await sql.LoadAsync(SavedStates.Default.ExpiryProgress);
            await sql.SaveAsync(
                SavedStates.Default.ExpiryProgress,
                progress with { DeletedShares = progress.DeletedShares + 1, DeletedBytes = progress.DeletedBytes + expired.Size });
        });
    }
}
