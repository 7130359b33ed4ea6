using Tahoe.Core.Accounts;
using Tahoe.Core.Shares;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Reports;

namespace Tahoe.Storage.Accounts;

/// <summary>Who leases a share, among the accounts under one outermost account.</summary>
/// <param name="IsUnclaimed">Its real leases may have been lost.</param>
internal sealed record Standing(IReadOnlyList<AccountId> Holders, bool IsUnclaimed);

/// <summary>The statements about numbered accounts.</summary>
internal static class AccountRows
{
    public const int SecretsPerShare = 16;

    private const int LeasesPerStep = 500;

    /// <summary>Changes the usage of an account that has held a lease.</summary>
    public static async Task CountInAccountAsync(this SqlSession sql, string account, Usage change)
    {
        await sql.ExecuteAsync("UPDATE accounts SET shares = shares + @p1, bytes = bytes + @p2 WHERE id = @p0", account, change.Shares, change.Bytes);
        await sql.CountInLineageAsync(account, change);
    }

    /// <summary>Changes the totals of the account and of each that covers it. A built-in account has none, nor has one without leases.</summary>
    public static async Task CountInLineageAsync(this SqlSession sql, string account, Usage change)
    {
        foreach (var covering in char.IsAsciiDigit(account[0]) ? AccountId.Parse(account).Lineage : [])
        {
            await sql.ExecuteAsync(
                """
                INSERT INTO account_totals VALUES (@p0, @p1, @p2)
                ON CONFLICT (id) DO UPDATE SET shares = account_totals.shares + excluded.shares, bytes = account_totals.bytes + excluded.bytes
                """,
                $"{covering}", change.Shares, change.Bytes);
            if (change.Shares < 0)
            {
                await sql.ExecuteAsync("DELETE FROM account_totals WHERE id = @p0 AND shares = 0", $"{covering}");
            }
        }
    }

    /// <returns>Null if neither the account nor any that it covers holds a lease.</returns>
    public static async Task<Usage?> ReadTotalAsync(this SqlSession sql, AccountId account) =>
        await sql.QueryAsync("SELECT shares, bytes FROM account_totals WHERE id = @p0", row => new Usage(row.GetInt64(0), row.GetInt64(1)), $"{account}") is [var total] ? total : null;

    /// <summary>The other accounts that this one covers and that hold leases.</summary>
    public static async Task<long> CountHoldersBelowAsync(this SqlSession sql, AccountId account) =>
        (await sql.QueryAsync("SELECT COUNT(*) FROM accounts WHERE id > @p0 AND id < @p1 AND shares > 0", row => row.GetInt64(0), $"{account}", Beyond(account)))[0];

    /// <summary>Of each share on record under the index.</summary>
    public static async Task<Dictionary<int, Standing>> ReadStandingsAsync(this SqlSession sql, StorageIndex index, AccountId outermost, long expiredBefore) =>
        (await sql.QueryAsync(
            $"""
            SELECT DISTINCT s.number, COALESCE(l.account, '') FROM shares s LEFT JOIN leases l ON l.storage_index = s.storage_index AND l.number = s.number
                AND ((l.account >= @p1 AND l.account < @p2 AND s.state <> 2) OR (l.account = '{Lease.StarterAccount}' AND l.expires_at >= @p3))
            WHERE s.storage_index = @p0
            """,
            row => (Number: row.GetInt32(0), Account: row.GetString(1)),
            $"{index}", $"{outermost}", Beyond(outermost), expiredBefore))
        .GroupBy(row => row.Number, row => row.Account)
        .ToDictionary(share => share.Key, share => new Standing([.. share.Except(["", Lease.StarterAccount]).Select(AccountId.Parse)], share.Contains(Lease.StarterAccount)));

    /// <summary>The leases of numbered accounts on a share that end before a time.</summary>
    public static Task<List<Lease>> ListLapsedAsync(this SqlSession sql, ShareId share, long endingBefore) => sql.QueryAsync(
        $"SELECT account, renewal_hash FROM leases WHERE {ShareRows.ThisShare} AND account < 'a' AND expires_at < @p2",
        row => new Lease(row.GetString(0), row.GetFieldValue<byte[]>(1), 0, 0),
        $"{share.Index}", share.Number, endingBefore);

    /// <summary>Keeps an account's latest leases on a share. No secret cancels a lease, so the earlier ones keep nothing alive.</summary>
    public static Task DropSurplusLeasesAsync(this SqlSession sql, ShareId share, string account) => sql.ExecuteAsync(
        $"""
        DELETE FROM leases WHERE {ShareRows.ThisShare} AND account = @p2 AND renewal_hash NOT IN
            (SELECT renewal_hash FROM leases WHERE {ShareRows.ThisShare} AND account = @p2 ORDER BY expires_at DESC LIMIT {SecretsPerShare})
        """,
        $"{share.Index}", share.Number, account);

    /// <summary>Drops some leases of the account and of those that it covers, and their rows with the last lease.</summary>
    /// <param name="orphan">For each share that is left without a lease that ends at or after <paramref name="expiredBefore"/>.</param>
    /// <returns>The shares that were left without a lease, or null if there was nothing more to drop.</returns>
    public static async Task<Usage?> DropSomeLeasesAsync(this SqlSession sql, AccountId account, Lease orphan, long expiredBefore)
    {
        // The first condition lets the partial index serve.
        var (first, beyond) = ($"{account}", Beyond(account));
        var leases = await sql.QueryAsync(
            $"SELECT storage_index, number, account FROM leases WHERE account < 'a' AND account >= @p0 AND account < @p1 LIMIT {LeasesPerStep}",
            row => (Share: new ShareId(StorageIndex.Parse(row.GetString(0)), row.GetInt32(1)), Holder: row.GetString(2)),
            first, beyond);
        if (leases is [])
        {
            await sql.ExecuteAsync("DELETE FROM accounts WHERE id >= @p0 AND id < @p1", first, beyond);
            await sql.ExecuteAsync("DELETE FROM account_totals WHERE id >= @p0 AND id < @p1", first, beyond);
            return null;
        }

        var unleased = default(Usage);
        foreach (var (share, holder) in leases.Distinct())
        {
            var record = (await sql.FindShareAsync(share))!;
            await sql.ExecuteAsync($"DELETE FROM leases WHERE {ShareRows.ThisShare} AND account = @p2", $"{share.Index}", share.Number, holder);
            await sql.CountInAccountAsync(holder, new(-1, -record.Size));

            // A lease that is yet to be dropped leaves the decision to its own turn.
            var others = await sql.QueryAsync(
                $"SELECT 1 FROM leases WHERE {ShareRows.ThisShare} AND account <> '{Lease.RemovedAccount}' AND (expires_at >= @p2 OR (account >= @p3 AND account < @p4)) LIMIT 1",
                _ => true,
                $"{share.Index}", share.Number, expiredBefore, first, beyond);
            if (others is [])
            {
                await sql.LeaseAsync(record, orphan);
                unleased += new Usage(1, record.Size);
            }
        }

        return unleased;
    }

    // '/' follows '.' and precedes the digits, so the accounts that one covers sort between it and this.
    private static string Beyond(AccountId account) => $"{account}/";
}
