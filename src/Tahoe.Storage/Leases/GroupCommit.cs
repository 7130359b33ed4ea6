using System.Collections.Concurrent;
using System.Data.Common;
using System.Runtime.ExceptionServices;
using Tahoe.Core.Shares;

namespace Tahoe.Storage.Leases;

/// <summary>Runs work in order, with one durable transaction for all that queued up during the one before.</summary>
/// <remarks>
/// Whoever gets the connection commits for the others, so a lone caller never changes threads.
/// The queue holds no more than a few entries per request in progress.
/// </remarks>
internal sealed class GroupCommit(SqlSession sql, SqlDialect dialect) : IAsyncDisposable
{
    private readonly ConcurrentQueue<Entry> queue = new();
    private readonly SemaphoreSlim turn = new(1);
    private bool closed;

    /// <summary>Returns once the work is durable. A failure undoes, and fails, the whole group.</summary>
    public async Task RunAsync(Func<SqlSession, Task> work)
    {
        var entry = new Entry(work);
        queue.Enqueue(entry);
        await turn.WaitAsync();
        try
        {
            if (closed && !entry.Done)
            {
                queue.Clear();
                throw new StorageServerException(StorageFailure.Unavailable, "The server is stopping.");
            }

            if (!entry.Done)
            {
                await CommitQueuedAsync();
            }
        }
        finally
        {
            turn.Release();
        }

        if (entry.Failure is DbException error)
        {
            throw new StorageServerException(dialect.FailureOf(error), "The lease database failed.", error);
        }

        if (entry.Failure is not null)
        {
            ExceptionDispatchInfo.Throw(entry.Failure);
        }
    }

    /// <summary>Lets work ride on the next commit. It must be safe to lose.</summary>
    public void Defer(Func<SqlSession, Task> work) => queue.Enqueue(new(work));

    public async ValueTask DisposeAsync()
    {
        await turn.WaitAsync();
        try
        {
            if (!closed)
            {
                closed = true;
                await CommitQueuedAsync();
                await sql.DisposeAsync();
            }
        }
        finally
        {
            turn.Release();
        }
    }

    private async Task CommitQueuedAsync()
    {
        List<Entry> group = [];
        while (queue.TryDequeue(out var entry))
        {
            entry.Done = true;
            group.Add(entry);
        }

        try
        {
            await sql.ExecuteAsync(dialect.BeginWrite);
            foreach (var entry in group)
            {
                await entry.Work(sql);
            }

            await sql.ExecuteAsync("COMMIT");
        }
        catch (Exception error)
        {
            group.ForEach(entry => entry.Failure = error);
            await RollBackAsync();
        }
    }

    private async Task RollBackAsync()
    {
        try
        {
            await sql.ExecuteAsync("ROLLBACK");
        }
        catch (DbException)
        {
            // Some failures, such as a full disk, have already ended the transaction.
        }
    }

    private sealed class Entry(Func<SqlSession, Task> work)
    {
        public Func<SqlSession, Task> Work => work;

        public bool Done { get; set; }

        public Exception? Failure { get; set; }
    }
}
