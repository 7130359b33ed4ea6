using Microsoft.Extensions.Logging;
using Tahoe.Core.Accounts;
using Tahoe.Storage.Background;
using Tahoe.Storage.Expiry;
using Tahoe.Storage.Immutable;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Reports;

namespace Tahoe.Storage.Accounts;

/// <summary>Drops the leases of removed accounts. As a chore, it finishes what a crash, an outage or a restored database left.</summary>
internal sealed class AccountRemover(
    AccountBook book, QuotaLedger quotas, ImmutableUploads uploads, LeaseDatabase database, ExpiryPolicy expiry, LeaseClock leaseClock, TimeProvider clock, ILogger logger)
    : Chore("Removing accounts", TimeSpan.FromMinutes(10), clock, logger)
{
    private readonly TimeProvider clock = clock;

    /// <returns>The shares that were left without a lease.</returns>
    public async Task<Usage> DropLeasesAsync(AccountId account, CancellationToken cancellation)
    {
        while (quotas.WhenIdleAsync(account) is { IsCompleted: false } idle && IsRemoved())
        {
            // An upload may be between its hold and its place in the table, so this looks again.
            await uploads.DropAllAsync(account, cancellation);
            await idle.WaitAsync(TimeSpan.FromSeconds(1), clock, cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            cancellation.ThrowIfCancellationRequested();
        }

        var unleased = default(Usage);
        for (Usage? step = unleased; step is { } dropped;)
        {
            unleased += dropped;
            cancellation.ThrowIfCancellationRequested();
            await database.Commits.RunAsync(async sql => step = IsRemoved() ? await sql.DropSomeLeasesAsync(account, Lease.Orphan(leaseClock.Latest), expiry.Threshold(leaseClock.Latest)) : null);
        }

        return unleased;

        // The operator may add the id again while the chore is at work.
        bool IsRemoved() => book.Find(account)?.State == AccountState.Removed;
    }

    public override async Task<bool> StepAsync(CancellationToken cancellation)
    {
        foreach (var removed in book.Records.Where(record => record.State == AccountState.Removed))
        {
            if (await database.Commits.ReadAsync(sql => sql.ReadTotalAsync(removed.Id), seeDeferred: false) is not null)
            {
                await DropLeasesAsync(removed.Id, cancellation);
            }
        }

        return false;
    }

    protected override Task NoteProblemAsync(string problem) => Task.CompletedTask;
}
