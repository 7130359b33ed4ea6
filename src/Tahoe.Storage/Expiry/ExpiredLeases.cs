using System.Runtime.CompilerServices;
using Tahoe.Core.Shares;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage.Expiry;

/// <summary>The one query behind expiry and its forecasts. It reads expired leases alone, oldest first, a page at a time.</summary>
internal static class ExpiredLeases
{
    internal const string Query =
        """
        SELECT l.expires_at, l.storage_index, l.number, s.kind, s.size,
            (SELECT MAX(expires_at) FROM leases other WHERE other.storage_index = l.storage_index AND other.number = l.number)
        FROM leases l JOIN shares s ON s.storage_index = l.storage_index AND s.number = l.number
        WHERE (l.expires_at, l.storage_index, l.number) > (@ends, @index, @number) AND l.expires_at < @threshold
        ORDER BY l.expires_at, l.storage_index, l.number LIMIT 1000
        """;

    /// <returns>A share comes once for each time at which its leases ended. IsLast says that no lease outlasts that time.</returns>
    public static async IAsyncEnumerable<(ExpiringShare Share, bool IsLast)> ListAsync(
        LeaseDatabase database, ExpiryPolicy policy, long threshold, [EnumeratorCancellation] CancellationToken cancellation)
    {
        var (ends, index, number) = (long.MinValue, "", 0);
        while (true)
        {
            cancellation.ThrowIfCancellationRequested();
            var page = await database.Commits.ReadAsync(async sql =>
                (await sql.SelectAsync<(long Ends, string Index, int Number, int Kind, long Size, long LastEnds)>(Query, new { ends, index, number, threshold }))
                .Distinct().Select(row => (Row: row, Id: new ShareId(StorageIndex.Parse(row.Index), row.Number))).ToList());
            if (page is [])
            {
                yield break;
            }

            foreach (var (row, id) in page)
            {
                (ends, index, number) = (row.Ends, row.Index, row.Number);
                if (policy.Covers((ShareKind)row.Kind))
                {
                    yield return (new(id, (ShareKind)row.Kind, row.Size, DateTimeOffset.FromUnixTimeSeconds(row.LastEnds) - Lease.Duration), ends == row.LastEnds);
                }
            }
        }
    }
}
