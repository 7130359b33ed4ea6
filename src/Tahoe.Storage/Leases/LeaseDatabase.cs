using Microsoft.Extensions.Logging;
using Tahoe.Core.Shares;
using Tahoe.Storage.Background;
using Tahoe.Storage.Space;

namespace Tahoe.Storage.Leases;

/// <summary>The index of shares, leases and totals. The backend is the truth: losing this loses no share.</summary>
public sealed class LeaseDatabase : IAsyncDisposable
{
    private const string Records = "SELECT storage_index, number, kind, size, state FROM shares";

    private ILogger? logger;
    private Exception? damageAtStart;

    private LeaseDatabase(ILeaseSource source) => (Commits, Ballast) = (new(source, Replaced), source.Ballast);

    /// <summary>Whether a crawl has ended since this database was made, so that every share in the backend has a record.</summary>
    /// <remarks>Only a stable record says that its share is there: for a coming or going one, ask the backend.</remarks>
    public bool IsComplete => CompleteGeneration == Generation;

    internal GroupCommit Commits { get; }

    internal Ballast? Ballast { get; }

    /// <summary>Goes up when the database is replaced by an empty one, or found stale. What was read before then no longer holds.</summary>
    internal int Generation { get; private set; }

    internal int? CompleteGeneration { get; set; }

    public ValueTask DisposeAsync() => Commits.DisposeAsync();

    public async Task<bool> RecordsAnyShareAsync() => await ListAfterAsync(after: null, count: 1) is not [];

    /// <summary>Connects, and brings the schema up to date.</summary>
    internal static async Task<LeaseDatabase> OpenAsync(ILeaseSource source)
    {
        var database = new LeaseDatabase(source);
        try
        {
            var crawl = await database.LoadAsync(SavedStates.Default.CrawlProgress);
            database.CompleteGeneration = crawl.Walk.Cycles > 0 ? database.Generation : null;
            return database;
        }
        catch
        {
            await database.DisposeAsync();
            throw;
        }
    }

    internal void LogTo(ILogger target)
    {
        logger = target;
        if (damageAtStart is not null)
        {
            target.DatabaseReplaced(damageAtStart.Message);
        }
    }

    /// <summary>Makes the database incomplete until a new crawl has ended.</summary>
    internal Task DistrustAsync() => Commits.RunAsync(async sql =>
    {
        Generation++;
        await sql.SaveAsync(SavedStates.Default.CrawlProgress, new());
    });

    /// <summary>Durably stores the records, and adds or renews the lease on those that are not going.</summary>
    /// <param name="alsoIfKnown">Further shares that get the lease if they have a record.</param>
    internal Task RecordAsync(IReadOnlyList<RecordChange> changes, Lease lease, IReadOnlyList<ShareId> alsoIfKnown) =>
        Commits.RunAsync(async sql =>
        {
            foreach (var (record, embedded, isNew) in changes)
            {
                if (await sql.PutShareAsync(record) is null)
                {
                    // An account's lease can be dropped at any time, so it cannot stand in for others that were lost.
                    await sql.LeaseAsync(record, isNew || lease.Allowance is null ? embedded : [.. embedded, Lease.Starter(DateTimeOffset.FromUnixTimeSeconds(lease.RenewedAt))]);
                }

                if (record.State != ShareState.Going)
                {
                    await sql.LeaseAsync(record, lease);
                }
            }

            foreach (var share in alsoIfKnown)
            {
                if (await sql.FindShareAsync(share) is { } record)
                {
                    // No quota has been asked about these.
                    await sql.LeaseAsync(record, lease with { OnlyRenews = lease.Allowance is not null });
                }
            }
        });

    // Settling costs no commit of its own: if it is lost, the next start or crawl asks the backend.
    internal void SettleAsStable(ShareId share) =>
        Commits.Defer(sql => sql.ExecuteAsync($"UPDATE shares SET state = 1 WHERE {ShareRows.ThisShare}", share.Index.ToString(), share.Number));

    internal void SettleAsGone(ShareId share) => Commits.Defer(sql => sql.DropShareAsync(share));

    internal async Task<List<ShareId>> ListUnsettledAsync() => [.. (await SelectRecordsAsync($"{Records} WHERE state <> 1", null)).Select(record => record.Share)];

    /// <remarks>A share that has just been settled may still show as coming or going.</remarks>
    internal Task<List<ShareRecord>> ListAsync(StorageIndex index, bool seeDeferred = false) =>
        SelectRecordsAsync($"{Records} WHERE storage_index = @index ORDER BY number", new { index = index.ToString() }, seeDeferred);

    /// <returns>Every share that the backend has under the index, or null if only the backend can tell.</returns>
    internal async Task<List<ShareRecord>?> VouchAsync(StorageIndex index)
    {
        static bool AreSettled(List<ShareRecord> records) => records.TrueForAll(record => record.State == ShareState.Stable);

        if (!IsComplete)
        {
            return null;
        }

        var records = await ListAsync(index);
        records = AreSettled(records) ? records : await ListAsync(index, seeDeferred: true);

        // The query itself may have found the database damaged, and run on an empty one.
        return IsComplete && AreSettled(records) ? records : null;
    }

    /// <summary>The next records in the order in which backends walk.</summary>
    internal Task<List<ShareRecord>> ListAfterAsync(ShareId? after, int count) => SelectRecordsAsync(
        $"{Records} WHERE (storage_index, number) > (@index, @number) ORDER BY storage_index, number LIMIT @count",
        new { index = after?.Index.ToString() ?? "", number = after?.Number ?? 0, count });

    /// <summary>The bytes of data in all recorded shares.</summary>
    internal async Task<long> GetHeldBytesAsync() => (await SelectAsync<long>("SELECT bytes FROM totals")).Sum();

    /// <summary>Sees every earlier change, deferred ones too. Columns fill a tuple by position.</summary>
    internal Task<List<T>> SelectAsync<T>(string query, object? values = null) => Commits.ReadAsync(sql => sql.SelectAsync<T>(query, values));

    private Task<List<ShareRecord>> SelectRecordsAsync(string query, object? values, bool seeDeferred = true) => Commits.ReadAsync(
        async sql => (await sql.SelectAsync<(string Index, int Number, int Kind, long Size, int State)>(query, values))
            .ConvertAll(row => new ShareRecord(new(StorageIndex.Parse(row.Index), row.Number), (ShareKind)row.Kind, row.Size, (ShareState)row.State)),
        seeDeferred);

    private void Replaced(Exception? cause)
    {
        Generation++;
        damageAtStart = logger is null ? cause : null;
        logger?.DatabaseReplaced(cause?.Message ?? "it is gone");
    }
}

/// <param name="Embedded">The leases inside the share's container, which count only if the share had no record.</param>
/// <param name="IsNew">The backend does not have the share yet.</param>
internal sealed record RecordChange(ShareRecord Record, IReadOnlyList<Lease> Embedded, bool IsNew = false);
