using System.Text;
using Tahoe.Core.Shares;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage.Corruption;

/// <summary>Clients' reports of corrupt shares. Only the latest for a share is kept, so repeats crowd out no others.</summary>
internal sealed class AdvisoryLog(LeaseDatabase database, StorageLimits limits, TimeProvider clock)
{
    public Task AddAsync(ShareKind kind, ShareId share, string reason)
    {
        var (index, text, now) = (share.Index.ToString(), Printable(reason), clock.GetUtcNow().ToUnixTimeSeconds());
        return database.Commits.RunAsync(async sql =>
        {
            await sql.ExecuteAsync(
                """
                INSERT INTO advisories (sequence, storage_index, number, kind, reported_at, reason)
                VALUES ((SELECT COALESCE(MAX(sequence), 0) + 1 FROM advisories), @p0, @p1, @p2, @p3, @p4)
                ON CONFLICT (storage_index, number)
                DO UPDATE SET sequence = excluded.sequence, reported_at = excluded.reported_at, reason = excluded.reason
                """,
                index, share.Number, (int)kind, now, text);
            await sql.ExecuteAsync(
                "DELETE FROM advisories WHERE sequence <= (SELECT sequence FROM advisories ORDER BY sequence DESC LIMIT 1 OFFSET @p0)",
                limits.Advisories);
        });
    }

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
