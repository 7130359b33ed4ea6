using Tahoe.Core.Shares;
using Tahoe.Storage.Background;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage.Moving;

/// <summary>Moves a stopped server's lease database.</summary>
public static class LeaseMove
{
    private const int RowsPerInsert = 100;
    private const string ProbeName = "MoveProbe";

    /// <summary>Notes, as a server's first start would, that the leases inside this store's containers are all that ever were.</summary>
    public static Task NoteFirstUseAsync(LeaseDatabase database) => database.UpdateAsync(SavedStates.Default.CrawlProgress, _ => new(IsFirstImport: true));

    /// <summary>Replaces all that the target holds, in one transaction.</summary>
    /// <returns>False if the two are one database, under whatever names.</returns>
    public static async Task<bool> CopyAsync(LeaseDatabase source, LeaseDatabase target, CancellationToken cancellation)
    {
        // Neither may answer for a store until it has crawled that store.
        await source.UpdateAsync(SavedStates.Default.CrawlProgress, crawl => crawl with { Walk = new() });
        if (await AreOneAsync(source, target))
        {
            return false;
        }

        await target.Commits.RunAsync(to => source.Commits.ReadAsync(async from =>
        {
            foreach (var table in LeaseSchema.Tables.Reverse())
            {
                await to.ExecuteScriptAsync($"DELETE FROM {table}");
            }

            foreach (var table in LeaseSchema.Tables)
            {
                await CopyTableAsync(from, to, table, cancellation);
            }

            return true;
        }));
        return true;
    }

    private static async Task<bool> AreOneAsync(LeaseDatabase source, LeaseDatabase target)
    {
        var probe = $"{Guid.NewGuid()}";
        await source.Commits.RunAsync(sql =>
            sql.ExecuteAsync("INSERT INTO states VALUES (@p0, @p1) ON CONFLICT (name) DO UPDATE SET value = excluded.value", ProbeName, probe));
        var seen = await target.SelectAsync<string>("SELECT name FROM states WHERE value = @probe", new { probe });
        await source.Commits.RunAsync(sql => sql.ExecuteAsync("DELETE FROM states WHERE name = @p0", ProbeName));
        return seen is not [];
    }

    private static async Task CopyTableAsync(SqlSession from, SqlSession to, string table, CancellationToken cancellation)
    {
        await foreach (var rows in from.StreamAsync($"SELECT * FROM {table}").Chunk(RowsPerInsert))
        {
            cancellation.ThrowIfCancellationRequested();
            var tuples = rows.Select((row, position) => $"({string.Join(", ", Enumerable.Range(position * row.Length, row.Length).Select(number => $"@p{number}"))})");
            await to.ExecuteAsync($"INSERT INTO {table} VALUES {string.Join(", ", tuples)}", [.. rows.SelectMany(row => row)]);
        }

        var count = $"SELECT COUNT(*) FROM {table}";
        if ((await from.SelectAsync<long>(count))[0] != (await to.SelectAsync<long>(count))[0])
        {
            throw new StorageServerException(StorageFailure.Broken, $"The copy of the lease database's table '{table}' has another number of rows.");
        }
    }
}
