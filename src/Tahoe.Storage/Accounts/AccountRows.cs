using Tahoe.Core.Accounts;
using Tahoe.Core.Shares;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Reports;

namespace Tahoe.Storage.Accounts;

/// <summary>The statements about numbered accounts.</summary>
internal static class AccountRows
{
    private const int LeasesPerStep = 500;

    /// <summary>Adds a share to, or takes it from, the usage of an account that has held a lease.</summary>
    public static async Task CountInAccountAsync(this SqlSession sql, string account, int sign, long size)
    {
        await sql.ExecuteAsync("UPDATE accounts SET shares = shares + @p1, bytes = bytes + @p2 WHERE id = @p0", account, sign, sign * size);
        await sql.CountInLineageAsync(account, sign, size);
    }

    /// <summary>Adds to the totals of the account and of each that covers it. A built-in account has none.</summary>
    public static async Task CountInLineageAsync(this SqlSession sql, string account, int sign, long size)
    {
        foreach (var covering in char.IsAsciiDigit(account[0]) ? AccountId.Parse(account).Lineage : [])
        {
            await sql.ExecuteAsync(
                """
                INSERT INTO account_totals VALUES (@p0, @p1, @p2)
                ON CONFLICT (id) DO UPDATE SET shares = account_totals.shares + excluded.shares, bytes = account_totals.bytes + excluded.bytes
                """,
                $"{covering}", sign, sign * size);
        }
    }

    /// <returns>Null if neither the account nor any that it covers has held a lease.</returns>
    public static async Task<long?> ReadTotalAsync(this SqlSession sql, AccountId account) =>
        await sql.QueryAsync("SELECT bytes FROM account_totals WHERE id = @p0", row => row.GetInt64(0), $"{account}") is [var bytes] ? bytes : null;

    /// <summary>For each share on record under the index: whether the account leases it, and whether its real leases are unknown.</summary>
    public static async Task<Dictionary<int, (bool IsLeased, bool IsUnclaimed)>> ReadStandingsAsync(this SqlSession sql, StorageIndex index, AccountId account, long expiredBefore) =>
        (await sql.QueryAsync(
            $"""
            SELECT s.number,
                MAX(CASE WHEN l.account = @p1 AND s.state <> 2 THEN 1 ELSE 0 END),
                MAX(CASE WHEN l.account = '{Lease.StarterAccount}' AND l.expires_at >= @p2 THEN 1 ELSE 0 END)
            FROM shares s LEFT JOIN leases l ON l.storage_index = s.storage_index AND l.number = s.number
            WHERE s.storage_index = @p0 GROUP BY s.number
            """,
            row => (row.GetInt32(0), (row.GetInt32(1) == 1, row.GetInt32(2) == 1)),
            $"{index}", $"{account}", expiredBefore)).ToDictionary();

    /// <summary>Drops some leases of the account and of those that it covers, and their rows with the last lease.</summary>
    /// <returns>The shares that were left without a lease, or null if there was nothing more to drop.</returns>
    public static async Task<Usage?> DropSomeLeasesAsync(this SqlSession sql, AccountId account)
    {
        // '/' follows '.' and precedes the digits. The first condition lets the partial index serve.
        var (first, beyond) = ($"{account}", $"{account}/");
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
            await sql.CountInAccountAsync(holder, -1, record.Size);
            if (!await sql.IsLeasedAsync(share, until: 1))
            {
                await sql.LeaseAsync(record, Lease.Dropped);
                unleased += new Usage(1, record.Size);
            }
        }

        return unleased;
    }
}
