using Tahoe.Core.Shares;
using Tahoe.Storage.Accounts;
using Tahoe.Storage.Reports;

namespace Tahoe.Storage.Leases;

/// <summary>The statements that change shares and leases, and keep the totals in step. They run inside a transaction.</summary>
internal static class ShareRows
{
    public const string ThisShare = "storage_index = @p0 AND number = @p1";

    public static async Task<ShareRecord?> FindShareAsync(this SqlSession sql, ShareId share) =>
        (await sql.QueryAsync(
            $"SELECT kind, size, state FROM shares WHERE {ThisShare}",
            row => new ShareRecord(share, (ShareKind)row.GetInt32(0), row.GetInt64(1), (ShareState)row.GetInt32(2)),
            share.Index.ToString(),
            share.Number)).SingleOrDefault();

    /// <returns>The record that was there.</returns>
    public static async Task<ShareRecord?> PutShareAsync(this SqlSession sql, ShareRecord record)
    {
        var old = await sql.FindShareAsync(record.Share);
        if (old == record)
        {
            return old;
        }

        await sql.ExecuteAsync(
            """
            INSERT INTO shares (storage_index, number, kind, state, size) VALUES (@p0, @p1, @p2, @p3, @p4)
            ON CONFLICT (storage_index, number) DO UPDATE SET kind = excluded.kind, state = excluded.state, size = excluded.size
            """,
            record.Share.Index.ToString(), record.Share.Number, (int)record.Kind, (int)record.State, record.Size);
        if (old is null)
        {
            await CountInTotalsAsync(sql, record, +1);
        }
        else if ((old.Kind, old.Size) != (record.Kind, record.Size))
        {
            await CountInTotalsAsync(sql, old, -1);
            await CountInTotalsAsync(sql, record, +1);
            await CountForLapsingAsync(sql, record.Share, new(0, record.Size - old.Size), long.MaxValue);
        }

        return old;
    }

    /// <returns>The record that was there.</returns>
    public static async Task<ShareRecord?> DropShareAsync(this SqlSession sql, ShareId share)
    {
        var record = await sql.FindShareAsync(share);
        if (record is not null)
        {
            await CountInTotalsAsync(sql, record, -1);
            await CountForLapsingAsync(sql, share, new(-1, -record.Size), long.MaxValue);
            await sql.ExecuteAsync($"DELETE FROM shares WHERE {ThisShare}", share.Index.ToString(), share.Number);
        }

        return record;
    }

    public static async Task LeaseAsync(this SqlSession sql, ShareRecord record, params IEnumerable<Lease> leases)
    {
        var index = record.Share.Index.ToString();
        foreach (var lease in leases)
        {
            if (lease.OnlyRenews && await sql.QueryAsync($"SELECT 1 FROM leases WHERE {ThisShare} AND account = @p2 LIMIT 1", _ => true, index, record.Share.Number, lease.Account) is [])
            {
                continue;
            }

            var charged = await sql.ExecuteAsync(
                $"""
                INSERT INTO accounts SELECT @p2, 1, @p3 WHERE NOT EXISTS (SELECT 1 FROM leases WHERE {ThisShare} AND account = @p2)
                ON CONFLICT (id) DO UPDATE SET shares = accounts.shares + 1, bytes = accounts.bytes + excluded.bytes
                """,
                index, record.Share.Number, lease.Account, record.Size);
            if (charged > 0)
            {
                await sql.CountInLineageAsync(lease.Account, new(1, record.Size));
            }

            // A clock that was set back must not shorten a lease.
            await sql.ExecuteAsync(
                """
                INSERT INTO leases (storage_index, number, account, renewal_hash, renewed_at, expires_at) VALUES (@p0, @p1, @p2, @p3, @p4, @p5)
                ON CONFLICT (storage_index, number, account, renewal_hash)
                DO UPDATE SET renewed_at = excluded.renewed_at, expires_at = excluded.expires_at WHERE excluded.expires_at > leases.expires_at
                """,
                index, record.Share.Number, lease.Account, lease.RenewalHash, lease.RenewedAt, lease.ExpiresAt);
            if (charged == 0 && lease.Allowance is not null)
            {
                await sql.DropSurplusLeasesAsync(record.Share, lease.Account);
            }
        }
    }

    public static async Task<bool> IsLeasedAsync(this SqlSession sql, ShareId share, long until) =>
        await sql.SelectAsync<int>(
            $"SELECT 1 FROM leases WHERE {ThisShare} AND expires_at >= @p2 LIMIT 1", new { p0 = share.Index.ToString(), p1 = share.Number, p2 = until }) is [_];

    public static async Task DropLeasesAsync(this SqlSession sql, ShareRecord record, long endingBefore)
    {
        var index = record.Share.Index.ToString();
        await CountForLapsingAsync(sql, record.Share, new(-1, -record.Size), endingBefore);
        await sql.ExecuteAsync($"DELETE FROM leases WHERE {ThisShare} AND expires_at < @p2", index, record.Share.Number, endingBefore);
    }

    /// <summary>Changes the usage of each account whose leases on the share all end before a time.</summary>
    private static async Task CountForLapsingAsync(SqlSession sql, ShareId share, Usage change, long endingBefore)
    {
        var accounts = await sql.QueryAsync(
            $"SELECT account FROM leases WHERE {ThisShare} GROUP BY account HAVING MAX(expires_at) < @p2",
            row => row.GetString(0),
            share.Index.ToString(), share.Number, endingBefore);
        foreach (var account in accounts)
        {
            await sql.CountInAccountAsync(account, change);
        }
    }

    private static Task<int> CountInTotalsAsync(SqlSession sql, ShareRecord record, int sign) =>
        sql.ExecuteAsync(
            "UPDATE totals SET shares = shares + @p1, bytes = bytes + @p2 WHERE kind = @p0", (int)record.Kind, sign, sign * record.Size);
}
