using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;

namespace Tahoe.Storage.Instruments;

/// <summary>Times the calls to a backend that does not count requests of its own.</summary>
internal sealed class TimedBackend(IShareBackend inner, TimeProvider clock) : IShareBackend
{
    private readonly OperationTimer list = new("list", clock);
    private readonly OperationTimer open = new("open", clock);
    private readonly OperationTimer read = new("read", clock);
    private readonly OperationTimer create = new("create", clock);
    private readonly OperationTimer write = new("write", clock);
    private readonly OperationTimer commit = new("commit", clock);
    private readonly OperationTimer delete = new("delete", clock);

    public IReadOnlyList<OperationTimer> Timers => [list, open, read, create, write, commit, delete];

    public bool IsRemote => inner.IsRemote;

    public ValueTask<IReadOnlyList<int>> ListAsync(StorageIndex index, CancellationToken cancellation) => list.TimeAsync(() => inner.ListAsync(index, cancellation));

    public IAsyncEnumerable<StoredBlob> WalkAsync(ShareId? after, CancellationToken cancellation) => inner.WalkAsync(after, cancellation);

    public async ValueTask<IBlobReader?> OpenAsync(ShareId share, CancellationToken cancellation) =>
        await open.TimeAsync(() => inner.OpenAsync(share, cancellation)) is { } blob ? new Reader(blob, this) : null;

    public async ValueTask<IBlobWriter> CreateAsync(ShareId share, long length, CancellationToken cancellation) =>
        new Writer(await create.TimeAsync(() => inner.CreateAsync(share, length, cancellation)), this);

    public ValueTask DeleteAsync(ShareId share, CancellationToken cancellation) => delete.TimeAsync(() => inner.DeleteAsync(share, cancellation));

    public ValueTask<long?> GetFreeSpaceAsync(CancellationToken cancellation) => inner.GetFreeSpaceAsync(cancellation);

    public ValueTask<byte[]?> ReadNoteAsync(string name, CancellationToken cancellation) => inner.ReadNoteAsync(name, cancellation);

    public ValueTask WriteNoteAsync(string name, ReadOnlyMemory<byte> content, CancellationToken cancellation) => inner.WriteNoteAsync(name, content, cancellation);

    public ValueTask FlushAsync(IReadOnlyCollection<ShareId> shares, CancellationToken cancellation) => inner.FlushAsync(shares, cancellation);

    public ValueTask RemoveDebrisAsync(CancellationToken cancellation) => inner.RemoveDebrisAsync(cancellation);

    public ValueTask DisposeAsync() => inner.DisposeAsync();

    private class Reader(IBlobReader blob, TimedBackend backend) : IBlobReader
    {
        public long Length => blob.Length;

        protected TimedBackend Backend => backend;

        public ValueTask ReadAsync(long offset, Memory<byte> buffer, CancellationToken cancellation) =>
            backend.read.TimeAsync(() => blob.ReadAsync(offset, buffer, cancellation));

        public ValueTask DisposeAsync() => blob.DisposeAsync();
    }

    private sealed class Writer(IBlobWriter blob, TimedBackend backend) : Reader(blob, backend), IBlobWriter
    {
        private readonly IBlobWriter writer = blob;

        public ValueTask WriteAsync(long offset, ReadOnlyMemory<byte> data, CancellationToken cancellation) =>
            Backend.write.TimeAsync(() => writer.WriteAsync(offset, data, cancellation));

        public ValueTask CommitAsync(CancellationToken cancellation) => Backend.commit.TimeAsync(() => writer.CommitAsync(cancellation));
    }
}
