using System.Runtime.CompilerServices;
using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;

namespace Tahoe.Storage.Remote;

/// <summary>Keeps each share as one object of a store across a network, with retries, a read-ahead cache and a single writer.</summary>
public sealed class RemoteBackend : IShareBackend
{
    private readonly CancellationTokenSource closing = new();
    private readonly RetryingStore store;
    private readonly WriterLock? writerLock;
    private readonly HeadCache heads;
    private readonly BlockCache blocks;
    private readonly OpenUploads uploads;
    private readonly RemoteOptions options;
    private readonly TimeProvider clock;
    private Task? holding;

    private RemoteBackend(IObjectStore bare, RemoteOptions options, TimeProvider clock, bool writes)
    {
        (this.options, this.clock, Requests) = (options, clock, new(bare, clock));
        writerLock = writes ? new(Requests, new RetryingStore(Requests, options.Patience, clock), options.Claim ?? WriterClaim.ForThisProcess(), clock) : null;
        store = new RetryingStore(new FencedStore(Requests, writerLock), options.Patience, clock);
        heads = new(store, clock, closing.Token);
        blocks = new(store, heads, options.CacheBytes, clock, closing.Token);
        uploads = new(store);
    }

    public bool IsRemote => true;

    internal CountingStore Requests { get; }

    /// <summary>Becomes the store's one writer. It owns the store, even if this fails.</summary>
    /// <exception cref="StorageServerException">The store cannot be used, or a live process is writing to it.</exception>
    public static async Task<RemoteBackend> OpenAsync(IObjectStore store, RemoteOptions options, TimeProvider clock, CancellationToken cancellation)
    {
        var backend = new RemoteBackend(store, options, clock, writes: true);
        try
        {
            await backend.writerLock!.AcquireAsync(cancellation);
            backend.holding = backend.writerLock.HoldAsync(backend.closing.Token);
            return backend;
        }
        catch
        {
            await backend.DisposeAsync();
            throw;
        }
    }

    /// <summary>Looks at a store that a server may be using. It owns the store.</summary>
    public static RemoteBackend OpenForReading(IObjectStore store, RemoteOptions options, TimeProvider clock) => new(store, options, clock, writes: false);

    /// <summary>Fails if another process takes the store over, after which this one can do nothing more. It ends when the backend is disposed.</summary>
    public async Task WatchLockAsync(CancellationToken stopping)
    {
        try
        {
            await (holding ?? throw new InvalidOperationException("The store was opened for reading.")).WaitAsync(stopping);
        }
        catch (OperationCanceledException) when (closing.IsCancellationRequested)
        {
            // The lock was given up, not lost.
        }
    }

    public async ValueTask<IReadOnlyList<int>> ListAsync(StorageIndex index, CancellationToken cancellation) =>
        await ListAsync(ObjectKeys.Of(index), after: null, cancellation).Select(blob => blob.Share.Number).ToListAsync(cancellation);

    public IAsyncEnumerable<StoredBlob> WalkAsync(ShareId? after, CancellationToken cancellation) =>
        ListAsync(ObjectKeys.Shares, after is { } share ? ObjectKeys.Of(share) : null, cancellation);

    public async ValueTask<IBlobReader?> OpenAsync(ShareId share, CancellationToken cancellation)
    {
        // The caches are right only while nobody else writes.
        await (writerLock?.ConfirmAsync(cancellation) ?? ValueTask.CompletedTask);
        var key = ObjectKeys.Of(share);
        return await heads.GetAsync(key, cancellation) is { } head ? new Reader(key, head, blocks) : null;
    }

    public ValueTask<IBlobWriter> CreateAsync(ShareId share, long length, CancellationToken cancellation) =>
        new(new PartWriter(store, ObjectKeys.Of(share), length, heads, uploads, options, clock));

    public async ValueTask DeleteAsync(ShareId share, CancellationToken cancellation)
    {
        try
        {
            await store.DeleteAsync(ObjectKeys.Of(share), cancellation);
        }
        finally
        {
            heads.Forget(ObjectKeys.Of(share));
        }
    }

    public ValueTask<long?> GetFreeSpaceAsync(CancellationToken cancellation) => default;

    public async ValueTask<byte[]?> ReadNoteAsync(string name, CancellationToken cancellation) => await store.ReadSmallAsync(ObjectKeys.Notes + name, cancellation);

    public async ValueTask WriteNoteAsync(string name, ReadOnlyMemory<byte> content, CancellationToken cancellation) =>
        await store.PutSmallAsync(ObjectKeys.Notes + name, content.ToArray(), cancellation);

    public ValueTask FlushAsync(IReadOnlyCollection<ShareId> shares, CancellationToken cancellation) => ValueTask.CompletedTask;

    public async ValueTask RemoveDebrisAsync(CancellationToken cancellation) => await uploads.AbortDeadAsync(cancellation);

    public async ValueTask DisposeAsync()
    {
        if (closing.IsCancellationRequested)
        {
            return;
        }

        await closing.CancelAsync();
        if (holding is not null)
        {
            await holding.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await writerLock!.ReleaseAsync();
        }

        await store.DisposeAsync();
    }

    private async IAsyncEnumerable<StoredBlob> ListAsync(string prefix, string? after, [EnumeratorCancellation] CancellationToken cancellation)
    {
        string? next = null;
        do
        {
            (var objects, next) = await store.ListAsync(prefix, after, next, cancellation);
            foreach (var (key, length) in objects)
            {
                if (ObjectKeys.Parse(key) is { } share)
                {
                    yield return new(share, length);
                }
            }
        }
        while (next is not null);
    }

    private sealed class Reader(string key, ObjectHead head, BlockCache blocks) : IBlobReader
    {
        public long Length => head.Version.Length;

        public ValueTask ReadAsync(long offset, Memory<byte> buffer, CancellationToken cancellation)
        {
            ArgumentOutOfRangeException.ThrowIfGreaterThan(offset, Length - buffer.Length);
            if (offset + buffer.Length > head.Start.Length)
            {
                return blocks.ReadAsync(key, head.Version, offset, buffer, cancellation);
            }

            head.Start.AsMemory((int)offset, buffer.Length).CopyTo(buffer);
            return ValueTask.CompletedTask;
        }

        public ValueTask DisposeAsync() => ValueTask.CompletedTask;
    }
}
