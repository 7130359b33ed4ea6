using Tahoe.Core.Accounts;
using Tahoe.Core.Shares;
using Tahoe.Storage.Expiry;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage.Accounts;

/// <summary>A share that a request would lease.</summary>
/// <param name="OldSize">Null for a new share.</param>
internal readonly record struct Claim(int Number, long? OldSize, long NewSize);

/// <summary>Hands out room within the quotas of an account and of all that cover it.</summary>
/// <remarks>
/// Room is held in memory from the decision until the lease is committed. Deciding and holding happen in one turn at the
/// database, between commits, so racing requests may count a lease twice for a moment but never miss one.
/// </remarks>
internal sealed class QuotaLedger(AccountBook book, LeaseDatabase database, ExpiryPolicy expiry, LeaseClock leaseClock, TimeProvider clock)
{
    private static readonly TimeSpan LongestReport = TimeSpan.FromSeconds(5);

    private readonly Lock gate = new();
    private readonly Dictionary<AccountId, Pending> pending = [];

    public static StorageServerException Exceeded() => new(StorageFailure.NoSpace, "The account is at its quota.");

    public List<SizeLimit> LimitsOf(Allowance allowance) =>
        [.. allowance.Sizes, .. allowance.Account.Lineage.Select(id => book.Find(id)?.Quota is { } quota ? new SizeLimit(id, quota) : null).OfType<SizeLimit>()];

    public async ValueTask<long> GetAvailableAsync(Allowance allowance, CancellationToken cancellation)
    {
        try
        {
            return LimitsOf(allowance) is [_, ..] limits
                ? Math.Max(0, await database.Commits.ReadAsync(async sql => Room(await ReadRoomAsync(sql, limits))).WaitAsync(LongestReport, clock, cancellation))
                : long.MaxValue;
        }
        catch (Exception error) when (error is TimeoutException or StorageServerException)
        {
            // Clients ask before they read, and nothing can be stored while the database is away.
            return 0;
        }
    }

    /// <summary>The caller has the index's lock, and keeps the hold until the lease is recorded.</summary>
    /// <returns>Null for an anonymous lease, which no quota binds.</returns>
    public ValueTask<QuotaHold?> HoldAsync(Lease lease, StorageIndex index, IEnumerable<Claim> claims) =>
        lease.Allowance is { } allowance ? DecideAsync(allowance, index, [.. claims]) : default;

    /// <summary>Ends when neither the account nor any that it covers has a hold.</summary>
    public Task WhenIdleAsync(AccountId account)
    {
        lock (gate)
        {
            return pending.GetValueOrDefault(account) is { } busy ? (busy.Idle ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task : Task.CompletedTask;
        }
    }

    public void Release(AccountId account, long bytes)
    {
        lock (gate)
        {
            foreach (var covering in account.Lineage)
            {
                var held = pending[covering];
                held.Bytes -= bytes;
                if (--held.Holds == 0)
                {
                    pending.Remove(covering);
                    held.Idle?.SetResult();
                }
            }
        }
    }

    private static async Task<List<SizeLimit>> ReadRoomAsync(SqlSession sql, List<SizeLimit> limits)
    {
        List<SizeLimit> left = [];
        foreach (var limit in limits)
        {
            left.Add(limit with { Bytes = limit.Bytes - (await sql.ReadTotalAsync(limit.Account) ?? 0) });
        }

        return left;
    }

    private async ValueTask<QuotaHold?> DecideAsync(Allowance allowance, StorageIndex index, List<Claim> claims)
    {
        var account = allowance.Account;
        if (claims is [] || LimitsOf(allowance) is not [_, ..] limits)
        {
            return Hold(account, claims.Sum(claim => claim.NewSize - Math.Min(claim.OldSize ?? 0, claim.NewSize)), [], []);
        }

        async Task<QuotaHold> TryAsync(SqlSession sql)
        {
            var standings = claims.Exists(claim => claim.OldSize is not null) ? await sql.ReadStandingsAsync(index, account, expiry.Threshold(leaseClock.Earliest)) : [];
            var (cost, isExempt, leased) = (0L, true, new HashSet<int>());
            foreach (var (number, oldSize, newSize) in claims)
            {
                // An account that lost its leases with the database must be able to take them again, even if it has filled its quota since.
                var (isLeased, isUnclaimed) = oldSize is null ? default : standings.GetValueOrDefault(number, (false, true));
                cost += isLeased ? Math.Max(0, newSize - oldSize!.Value) : newSize;
                isExempt &= newSize <= oldSize && (isLeased || isUnclaimed);
                leased.UnionWith(isLeased ? [number] : []);
            }

            return Hold(account, cost, isExempt ? [] : await ReadRoomAsync(sql, limits), leased);
        }

        // Deletions free their room with the next commit, which is worth forcing only before a refusal.
        var hold = await database.Commits.ReadAsync(TryAsync, seeDeferred: false);
        if (hold.Fits)
        {
            return hold;
        }

        hold.Dispose();
        return await database.Commits.ReadAsync(TryAsync);
    }

    private long Room(List<SizeLimit> left)
    {
        lock (gate)
        {
            return left.Min(limit => limit.Bytes - (pending.GetValueOrDefault(limit.Account)?.Bytes ?? 0));
        }
    }

    private QuotaHold Hold(AccountId account, long cost, List<SizeLimit> left, HashSet<int> leased)
    {
        lock (gate)
        {
            // A removal marks the account and then waits for its holds, so no lease can follow it.
            if (book.StateOf(account) == AccountState.Removed)
            {
                throw new StorageServerException(StorageFailure.Unauthorized, "The account has been removed.");
            }

            // Even an empty share takes a file, so a full account gets none.
            var fits = left is [] || Math.Max(cost, 1) <= Room(left);
            foreach (var covering in account.Lineage)
            {
                var held = pending[covering] = pending.GetValueOrDefault(covering) ?? new();
                (held.Holds, held.Bytes) = (held.Holds + 1, held.Bytes + (fits ? cost : 0));
            }

            return new(this, account, fits ? cost : 0) { Fits = fits, Leased = leased };
        }
    }

    private sealed class Pending
    {
        public int Holds { get; set; }

        public long Bytes { get; set; }

        public TaskCompletionSource? Idle { get; set; }
    }
}

/// <summary>The answer to a request for room. It may be disposed more than once.</summary>
internal sealed class QuotaHold(QuotaLedger ledger, AccountId account, long bytes) : IDisposable
{
    private bool released;

    /// <summary>If not, no room is held, and the account may only renew the leases that it has.</summary>
    public required bool Fits { get; init; }

    /// <summary>Where it does not fit: the shares that the account leases already.</summary>
    public required IReadOnlySet<int> Leased { get; init; }

    public void Dispose()
    {
        if (!Interlocked.Exchange(ref released, true))
        {
            ledger.Release(account, bytes);
        }
    }
}
