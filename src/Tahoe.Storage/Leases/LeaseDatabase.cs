using System.Data.Common;
using Tahoe.Core.Shares;

namespace Tahoe.Storage.Leases;

/// <summary>The index of shares, leases and totals. The backend is the truth: losing this loses no share.</summary>
public sealed class LeaseDatabase : IAsyncDisposable
{
    private const string ThisShare = "storage_index = @p0 AND number = @p1";

    private LeaseDatabase(GroupCommit commits) => Commits = commits;

    internal GroupCommit Commits { get; }

    /// <summary>Whether a crawl has ended since this database was made, so that every share in the backend has a record.</summary>
    /// <remarks>Only a stable record says that its share is there: for a coming or going one, ask the backend.</remarks>
    public bool IsComplete { get; internal set; }

    public ValueTask DisposeAsync() => Commits.DisposeAsync();

    /// <summary>Takes over an open connection, and brings its schema up to date.</summary>
    internal static async Task<LeaseDatabase> OpenAsync(DbConnection connection, SqlDialect dialect)
    {
        var database = new LeaseDatabase(new(new SqlSession(connection), dialect));
        try
        {
            await database.Commits.RunAsync(sql => LeaseSchema.MigrateAsync(sql, dialect));
            return database;
        }
        catch
        {
            await database.DisposeAsync();
            throw;
        }
    }

    /// <summary>Durably stores the records, and adds or renews the lease on those that are not going.</summary>
    /// <param name="alsoIfKnown">Further shares that get the lease if they have a record.</param>
    internal Task RecordAsync(IReadOnlyList<ShareRecord> records, Lease? lease, IReadOnlyList<ShareId> alsoIfKnown) =>
        Commits.RunAsync(async sql =>
        {
            foreach (var record in records)
            {
                await PutAsync(sql, record);
                if (lease is not null && record.State != ShareState.Going)
                {
                    await LeaseAsync(sql, record, lease);
                }
            }

            foreach (var share in alsoIfKnown)
            {
                if (lease is not null && await FindAsync(sql, share) is { } record)
                {
                    await LeaseAsync(sql, record, lease);
                }
            }
        });

    // Settling costs no commit of its own: if it is lost, the next start asks the backend.
    internal void SettleAsStable(ShareId share) =>
        Commits.Defer(sql => sql.ExecuteAsync($"UPDATE shares SET state = 1 WHERE {ThisShare}", share.Index.ToString(), share.Number));

    internal void SettleAsGone(ShareId share) =>
        Commits.Defer(async sql =>
        {
            if (await FindAsync(sql, share) is { } record)
            {
                await CountAsync(sql, record, -1);
                await sql.ExecuteAsync($"DELETE FROM shares WHERE {ThisShare}", share.Index.ToString(), share.Number);
            }
        });

    internal Task<List<ShareId>> ListUnsettledAsync() =>
        QueryAsync(
            "SELECT storage_index, number FROM shares WHERE state <> 1",
            row => new ShareId(StorageIndex.Parse(row.GetString(0)), row.GetInt32(1)));

    /// <summary>Sees every earlier change, deferred ones too.</summary>
    internal async Task<List<T>> QueryAsync<T>(string query, Func<DbDataReader, T> read)
    {
        List<T> rows = [];
        await Commits.RunAsync(async sql => rows = await sql.QueryAsync(query, read));
        return rows;
    }

    private static async Task<ShareRecord?> FindAsync(SqlSession sql, ShareId share) =>
        (await sql.QueryAsync(
            $"SELECT kind, size, state FROM shares WHERE {ThisShare}",
            row => new ShareRecord(share, (ShareKind)row.GetInt32(0), row.GetInt64(1), (ShareState)row.GetInt32(2)),
            share.Index.ToString(),
            share.Number)).SingleOrDefault();

    private static async Task PutAsync(SqlSession sql, ShareRecord record)
    {
        var old = await FindAsync(sql, record.Share);
        if (old == record)
        {
            return;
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
            await CountAsync(sql, old, -1);
            await CountAsync(sql, record, +1);
        }
    }

    /// <summary>Adds a share to, or takes it from, the totals and the usage of every account that leases it.</summary>
    private static async Task CountAsync(SqlSession sql, ShareRecord record, int sign)
    {
        await CountInTotalsAsync(sql, record, sign);
        await sql.ExecuteAsync(
            $"UPDATE accounts SET shares = shares + @p2, bytes = bytes + @p3 WHERE id IN (SELECT account FROM leases WHERE {ThisShare})",
            record.Share.Index.ToString(), record.Share.Number, sign, sign * record.Size);
    }

    private static Task<int> CountInTotalsAsync(SqlSession sql, ShareRecord record, int sign) =>
        sql.ExecuteAsync(
            "UPDATE totals SET shares = shares + @p1, bytes = bytes + @p2 WHERE kind = @p0", (int)record.Kind, sign, sign * record.Size);

    private static async Task LeaseAsync(SqlSession sql, ShareRecord record, Lease lease)
    {
        var index = record.Share.Index.ToString();
        await sql.ExecuteAsync(
            $"""
            UPDATE accounts SET shares = shares + 1, bytes = bytes + @p3
            WHERE id = @p2 AND NOT EXISTS (SELECT 1 FROM leases WHERE {ThisShare} AND account = @p2)
            """,
            index, record.Share.Number, lease.Account, record.Size);

        // A clock that was set back must not shorten a lease.
        await sql.ExecuteAsync(
            """
            INSERT INTO leases (storage_index, number, account, renewal_hash, renewed_at, expires_at) VALUES (@p0, @p1, @p2, @p3, @p4, @p5)
            ON CONFLICT (storage_index, number, account, renewal_hash)
            DO UPDATE SET renewed_at = excluded.renewed_at, expires_at = excluded.expires_at WHERE excluded.expires_at > leases.expires_at
            """,
            index, record.Share.Number, lease.Account, lease.RenewalHash, lease.RenewedAt, lease.ExpiresAt);
    }
}
