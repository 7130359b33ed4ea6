using System.Collections.Concurrent;
using System.Data;
using System.Data.Common;
using System.Runtime.ExceptionServices;
using Tahoe.Core.Shares;

namespace Tahoe.Storage.Leases;

/// <summary>Runs work in order, with one durable transaction for all that queued up during the one before.</summary>
/// <remarks>
/// Whoever gets the connection commits for the others, so a lone caller never changes threads.
/// The queue holds no more than a few entries per request in progress.
/// Work that meets a damaged database runs again on the empty one that replaces it, and work that loses its connection
/// on a new one, so all work must be safe to repeat.
/// </remarks>
/// <param name="replaced">Told when the database has been set aside, and why.</param>
internal sealed class GroupCommit(ILeaseSource source, Action<Exception?> replaced) : IAsyncDisposable
{
    private readonly ConcurrentQueue<Entry> queue = new();
    private readonly SemaphoreSlim turn = new(1);
    private SqlSession? session;
    private bool closed;
    private bool hadTables;

    /// <summary>Returns once the work is durable. A failure undoes, and fails, the whole group.</summary>
    public async Task RunAsync(Func<SqlSession, Task> work)
    {
        var entry = new Entry(work);
        queue.Enqueue(entry);
        await turn.WaitAsync();
        try
        {
            if (!entry.Done)
            {
                ThrowIfClosed();
                await CommitQueuedAsync();
            }
        }
        finally
        {
            turn.Release();
        }

        ThrowIfFailed(entry.Failure);
    }

    /// <summary>Runs queries outside any transaction. Writers wait meanwhile, so each must be short.</summary>
    /// <param name="seeDeferred">Commits what was deferred first, which may cost a flush.</param>
    public async Task<T> ReadAsync<T>(Func<SqlSession, Task<T>> query, bool seeDeferred = true)
    {
        T result = default!;
        await turn.WaitAsync();
        try
        {
            ThrowIfClosed();
            if (seeDeferred)
            {
                await CommitQueuedAsync();
            }

            ThrowIfFailed(await TryAsync(async sql => result = await query(sql)));
            return result;
        }
        finally
        {
            turn.Release();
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
                await DisconnectAsync();
            }
        }
        finally
        {
            turn.Release();
        }
    }

    private void ThrowIfClosed()
    {
        if (closed)
        {
            queue.Clear();
            throw new StorageServerException(StorageFailure.Unavailable, "The server is stopping.");
        }
    }

    private void ThrowIfFailed(Exception? failure)
    {
        if (failure is DbException or IOException or UnauthorizedAccessException or FormatException)
        {
            throw new StorageServerException(
                failure is DbException error ? source.Dialect.FailureOf(error) : StorageFailure.Broken, "The lease database failed.", failure);
        }

        if (failure is not null)
        {
            ExceptionDispatchInfo.Throw(failure);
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

        if (group.Count > 0)
        {
            var failure = await TryAsync(sql => sql.InTransactionAsync(source.Dialect, async () =>
            {
                foreach (var entry in group)
                {
                    await entry.Work(sql);
                }
            }));
            group.ForEach(entry => entry.Failure = failure);
        }
    }

    private async Task<Exception?> TryAsync(Func<SqlSession, Task> work)
    {
        try
        {
            if (session is not null && source.Vanished)
            {
                await ReplaceAsync(cause: null);
            }

            try
            {
                await work(await ConnectAsync());
            }
            catch (Exception error) when (source.ShowsDamage(error))
            {
                await ReplaceAsync(error);
                await work(await ConnectAsync());
            }
            catch (Exception error) when (source.ShowsFullDisk(error))
            {
                await source.MakeRoomAsync(session);
                await work(await ConnectAsync());
            }
            catch (DbException) when (session is { State: not ConnectionState.Open })
            {
                // The connection may have broken long ago, while it was idle.
                await work(await ConnectAsync());
            }

            return null;
        }
        catch (Exception error)
        {
            return error;
        }
    }

    private async ValueTask<SqlSession> ConnectAsync()
    {
        if (session?.State != ConnectionState.Open)
        {
            await DisconnectAsync();
            session = new(await source.ConnectAsync());
            try
            {
                if (await LeaseSchema.PrepareAsync(session, source) && hadTables)
                {
                    replaced(null);
                }

                hadTables = true;
            }
            catch
            {
                await DisconnectAsync();
                throw;
            }
        }

        return session;
    }

    private async Task ReplaceAsync(Exception? cause)
    {
        await DisconnectAsync();
        source.SetAside();
        hadTables = false;
        replaced(cause);
    }

    private async Task DisconnectAsync()
    {
        (var old, session) = (session, null);
        await (old?.DisposeAsync() ?? ValueTask.CompletedTask);
    }

    private sealed class Entry(Func<SqlSession, Task> work)
    {
        public Func<SqlSession, Task> Work => work;

        public bool Done { get; set; }

        public Exception? Failure { get; set; }
    }
}
