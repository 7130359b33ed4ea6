using Tahoe.Core.Accounts;
using Tahoe.Core.Shares;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Reports;

namespace Tahoe.Storage.Accounts;

/// <summary>A share that a request would lease.</summary>
/// <param name="OldSize">Null for a new share.</param>
internal readonly record struct Claim(int Number, long? OldSize, long NewSize);

/// <summary>What a request adds to the total of one account above it, or of its own.</summary>
/// <param name="IsExempt">The account's limits do not apply.</param>
internal readonly record struct Charge(AccountId Account, Usage Cost, bool IsExempt);

/// <summary>Hands out room within the quotas of an account and of all that cover it.</summary>
/// <remarks>
/// Room is held in memory from the decision until the lease is committed. Deciding and holding happen in one turn at the
/// database, between commits, so racing requests may count a lease twice for a moment but never miss one.
/// </remarks>
internal sealed class QuotaLedger(AccountBook book, LeaseDatabase database, StorageOptions options, LeaseClock leaseClock, TimeProvider clock)
{
    // However small a share is, it takes a file and rows. The smallest that a client makes have about this many bytes.
    private const int QuotaPerShare = 512;
    private const int SpareShares = 256;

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
                ? Math.Max(0, await database.Commits.ReadAsync(async sql => (await ReadRoomAsync(sql, limits)).Select(Unheld).Min(left => left.Shares > 0 ? left.Bytes : 0)).WaitAsync(LongestReport, clock, cancellation))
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

    public void Release(IReadOnlyList<Charge> charges)
    {
        lock (gate)
        {
            foreach (var (covering, cost, _) in charges)
            {
                var held = pending[covering];
                held.Cost = Less(held.Cost, cost);
                if (--held.Holds == 0)
                {
                    pending.Remove(covering);
                    held.Idle?.SetResult();
                }
            }
        }
    }

    private static Usage Less(Usage whole, Usage part) => new(whole.Shares - part.Shares, whole.Bytes - part.Bytes);

    private static async Task<List<Room>> ReadRoomAsync(SqlSession sql, IEnumerable<SizeLimit> limits)
    {
        List<Room> rooms = [];
        foreach (var (account, bytes) in limits)
        {
            rooms.Add(new(account, Less(new((bytes / QuotaPerShare) + SpareShares, bytes), await sql.ReadTotalAsync(account) ?? default)));
        }

        return rooms;
    }

    private static Charge ChargeOf(AccountId covering, AccountId account, List<Claim> claims, Dictionary<int, Standing> standings)
    {
        var (cost, isExempt) = (default(Usage), true);
        foreach (var (number, oldSize, newSize) in claims)
        {
            var (holders, isUnclaimed) = standings.GetValueOrDefault(number) ?? new([], IsUnclaimed: true);
            var (isLeased, covered) = (oldSize is not null && holders.Contains(account), holders.Count(covering.Covers));

            // Each leaseholder pays for growth, so an account that covers several pays for it several times.
            cost += new Usage(isLeased ? 0 : 1, (isLeased ? 0 : newSize) + (covered * Math.Max(0, newSize - (oldSize ?? newSize))));

            // Leases that were lost with the database can be taken again even if the quota has been filled since, but only once.
            isExempt &= newSize <= oldSize && (isLeased || (isUnclaimed && covered == 0));
        }

        return new(covering, cost, isExempt);
    }

    private async ValueTask<QuotaHold?> DecideAsync(Allowance allowance, StorageIndex index, List<Claim> claims)
    {
        var (account, limits, existing) = (allowance.Account, LimitsOf(allowance), claims.FindAll(claim => claim.OldSize is not null));
        List<Charge> Charges(Dictionary<int, Standing> standings) => [.. account.Lineage.Select(covering => ChargeOf(covering, account, claims, standings))];
        if (claims is [] || (limits is [] && existing is []))
        {
            return Hold(Charges([]), [], [], isCrowded: false);
        }

        async Task<QuotaHold> TryAsync(SqlSession sql)
        {
            var standings = existing is [] ? [] : await sql.ReadStandingsAsync(index, account.Lineage[0], options.Expiry.Threshold(leaseClock.Earliest));
            var shares = existing.ConvertAll(claim => (claim.Number, Holders: standings.GetValueOrDefault(claim.Number)?.Holders ?? []));
            var leased = shares.Where(share => share.Holders.Contains(account)).Select(share => share.Number).ToHashSet();
            var isCrowded = shares.Exists(share => !leased.Contains(share.Number)
                && account.Lineage.Any(covering => share.Holders.Count(covering.Covers) >= Portion.Of(covering, options.Limits.AccountsPerShare)));
            var charges = Charges(standings);
            return Hold(charges, await ReadRoomAsync(sql, limits.Where(limit => !charges[limit.Account.Lineage.Count - 1].IsExempt)), leased, isCrowded);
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

    private Usage Unheld(Room room)
    {
        lock (gate)
        {
            return Less(room.Left, pending.GetValueOrDefault(room.Account)?.Cost ?? default);
        }
    }

    /// <param name="charges">One for each account of the lineage, in its order.</param>
    private QuotaHold Hold(List<Charge> charges, List<Room> rooms, HashSet<int> leased, bool isCrowded)
    {
        lock (gate)
        {
            // A removal marks the account and then waits for its holds, so no lease can follow it.
            if (book.StateOf(charges[^1].Account) == AccountState.Removed)
            {
                throw new StorageServerException(StorageFailure.Unauthorized, "The account has been removed.");
            }

            // Even an empty share takes a file, so a full account gets none.
            var fits = !isCrowded && rooms.TrueForAll(room =>
                (charges[room.Account.Lineage.Count - 1].Cost, Unheld(room)) is var (cost, left) && Math.Max(cost.Bytes, 1) <= left.Bytes && cost.Shares <= Math.Max(left.Shares, 0));
            var taken = fits ? charges : charges.ConvertAll(charge => charge with { Cost = default });
            foreach (var (covering, cost, _) in taken)
            {
                var held = pending[covering] = pending.GetValueOrDefault(covering) ?? new();
                (held.Holds, held.Cost) = (held.Holds + 1, held.Cost + cost);
            }

            return new(this, taken) { Fits = fits, Leased = leased };
        }
    }

    private readonly record struct Room(AccountId Account, Usage Left);

    private sealed class Pending
    {
        public int Holds { get; set; }

        public Usage Cost { get; set; }

        public TaskCompletionSource? Idle { get; set; }
    }
}

/// <summary>The answer to a request for room. It may be disposed more than once.</summary>
internal sealed class QuotaHold(QuotaLedger ledger, IReadOnlyList<Charge> charges) : IDisposable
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
            ledger.Release(charges);
        }
    }
}
