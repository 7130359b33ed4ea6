using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;

namespace Tahoe.Storage.Tests;

/// <summary>The real disk backend, with a chosen capacity and a hook before each operation.</summary>
public sealed class FaultyBackend(IShareBackend inner, string directory) : IShareBackend
{
    private long written;

    public long? Capacity { get; set; }

    /// <summary>Gets "list", "open", "write", "commit", "committed" or "delete".</summary>
    public Action<string, ShareId>? Before { get; set; }

    public long BytesWritten => Volatile.Read(ref written);

    public void Fail(string operation, StorageFailure failure, int? number = null) =>
        Before = (name, share) =>
        {
            if (name == operation && share.Number == (number ?? share.Number))
            {
                throw new StorageServerException(failure, "Injected.");
            }
        };

    public ValueTask<IReadOnlyList<int>> ListAsync(StorageIndex index, CancellationToken cancellation)
    {
        Before?.Invoke("list", new(index, 0));
        return inner.ListAsync(index, cancellation);
    }

    public IAsyncEnumerable<StoredBlob> WalkAsync(ShareId? after, CancellationToken cancellation) => inner.WalkAsync(after, cancellation);

    public ValueTask<IBlobReader?> OpenAsync(ShareId share, CancellationToken cancellation)
    {
        Before?.Invoke("open", share);
        return inner.OpenAsync(share, cancellation);
    }

    public async ValueTask<IBlobWriter> CreateAsync(ShareId share, long length, CancellationToken cancellation) =>
        new Writer(this, share, await inner.CreateAsync(share, length, cancellation));

    public ValueTask DeleteAsync(ShareId share, CancellationToken cancellation)
    {
        Before?.Invoke("delete", share);
        return inner.DeleteAsync(share, cancellation);
    }

    public ValueTask<long?> GetFreeSpaceAsync(CancellationToken cancellation) =>
        Capacity is null
            ? inner.GetFreeSpaceAsync(cancellation)
            : new(Capacity - SharesBytes());

    public ValueTask<byte[]?> ReadNoteAsync(string name, CancellationToken cancellation) => inner.ReadNoteAsync(name, cancellation);

    public ValueTask WriteNoteAsync(string name, ReadOnlyMemory<byte> content, CancellationToken cancellation) =>
        inner.WriteNoteAsync(name, content, cancellation);

    public ValueTask FlushAsync(IReadOnlyCollection<ShareId> shares, CancellationToken cancellation)
    {
        shares.ToList().ForEach(share => Before?.Invoke("flush", share));
        return inner.FlushAsync(shares, cancellation);
    }

    public ValueTask RemoveDebrisAsync(CancellationToken cancellation) => inner.RemoveDebrisAsync(cancellation);

    public ValueTask DisposeAsync() => inner.DisposeAsync();

    // Stored and staged shares only: the server writes its notes in the background, at no set moment.
    private long SharesBytes() => new DirectoryInfo(directory).EnumerateFiles("*", SearchOption.AllDirectories)
        .Where(file => (file.Name.All(char.IsAsciiDigit) || StorageIndex.TryParse(file.Name.Split('.')[0], out _)) && file.Exists)
        .Sum(file => file.Length);

    private sealed class Writer(FaultyBackend backend, ShareId share, IBlobWriter inner) : IBlobWriter
    {
        public long Length => inner.Length;

        public ValueTask ReadAsync(long offset, Memory<byte> buffer, CancellationToken cancellation) => inner.ReadAsync(offset, buffer, cancellation);

        public ValueTask WriteAsync(long offset, ReadOnlyMemory<byte> data, CancellationToken cancellation)
        {
            backend.Before?.Invoke("write", share);
            Interlocked.Add(ref backend.written, data.Length);
            return inner.WriteAsync(offset, data, cancellation);
        }

        public async ValueTask CommitAsync(CancellationToken cancellation)
        {
            backend.Before?.Invoke("commit", share);
            await inner.CommitAsync(cancellation);
            backend.Before?.Invoke("committed", share);
        }

        public ValueTask DisposeAsync() => inner.DisposeAsync();
    }
}
