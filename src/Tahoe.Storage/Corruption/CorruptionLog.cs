using System.Text;
using Tahoe.Core.Shares;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage.Corruption;

/// <summary>Reports of corrupt shares from one source. Only the latest for a share is kept, so repeats crowd out no others.</summary>
internal sealed class CorruptionLog(LeaseDatabase database, CorruptionSource source, StorageLimits limits, TimeProvider clock)
{
    private readonly string table = TableOf(source);

    public static Task<List<CorruptionReport>> ListAsync(LeaseDatabase database, CorruptionSource source) => database.Commits.ReadAsync(async sql =>
        (await sql.SelectAsync<(string Index, int Number, int Kind, long Time, string Reason)>(
            $"SELECT storage_index, number, kind, reported_at, reason FROM {TableOf(source)} ORDER BY sequence DESC"))
        .ConvertAll(row => new CorruptionReport(
            new(StorageIndex.Parse(row.Index), row.Number), (ShareKind)row.Kind, source, DateTimeOffset.FromUnixTimeSeconds(row.Time), row.Reason)));

    public Task RemoveAsync(ShareId share) =>
        database.Commits.RunAsync(sql => sql.ExecuteAsync($"DELETE FROM {table} WHERE {ShareRows.ThisShare}", share.Index.ToString(), share.Number));

    public Task AddAsync(ShareKind kind, ShareId share, string reason)
    {
        var (index, text, now) = (share.Index.ToString(), Printable(reason), clock.GetUtcNow().ToUnixTimeSeconds());
        return database.Commits.RunAsync(async sql =>
        {
            await sql.ExecuteAsync(
                $"""
                INSERT INTO {table} (sequence, storage_index, number, kind, reported_at, reason)
                VALUES ((SELECT COALESCE(MAX(sequence), 0) + 1 FROM {table}), @p0, @p1, @p2, @p3, @p4)
                ON CONFLICT (storage_index, number)
                DO UPDATE SET sequence = excluded.sequence, reported_at = excluded.reported_at, reason = excluded.reason
                """,
                index, share.Number, (int)kind, now, text);
            await sql.ExecuteAsync(
                $"DELETE FROM {table} WHERE sequence <= (SELECT sequence FROM {table} ORDER BY sequence DESC LIMIT 1 OFFSET @p0)",
                limits.Advisories);
        });
    }

    private static string TableOf(CorruptionSource source) => source == CorruptionSource.Client ? "advisories" : "scrub_findings";

    // The text is a stranger's, and ends up on an operator's terminal.
    private string Printable(string reason)
    {
        var text = new StringBuilder();
        foreach (var rune in reason.AsSpan(0, Math.Min(reason.Length, limits.AdvisoryLength)).EnumerateRunes())
        {
            text.Append(Rune.IsControl(rune) ? " " : rune.ToString());
        }

        return text.ToString();
    }
}
