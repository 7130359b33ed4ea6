using System.Buffers;
using Microsoft.AspNetCore.Connections;
using Tahoe.Core.Limits;

namespace Tahoe.Network.Listening;

/// <summary>Replaces Kestrel's 4 KiB blocks, each of which would cost a system call and a TLS record.</summary>
/// <remarks>A connection keeps its block while it waits for more, so with many in use the next ones are small again.</remarks>
internal sealed class LargeBlockPool : MemoryPool<byte>, IMemoryPoolFactory<byte>
{
    private const int LargeBytes = 256 * 1024;
    private const int SmallBytes = 4096;
    private const int TlsRecordBytes = 16 * 1024;
    private static readonly int Plenty = Heap.Part(8, 128 << 20);

    private long lentBytes;

    public static LargeBlockPool Instance { get; } = new();

    /// <summary>How much of a share a request should hold at a time.</summary>
    public int PieceBytes => IsScarce ? TlsRecordBytes : LargeBytes;

    public override int MaxBufferSize => Shared.MaxBufferSize;

    private bool IsScarce => Volatile.Read(ref lentBytes) > Plenty;

    public MemoryPool<byte> Create(MemoryPoolOptions? options = null) => this;

    public override IMemoryOwner<byte> Rent(int minBufferSize = -1) => Lend(Math.Max(minBufferSize, IsScarce ? SmallBytes : LargeBytes));

    /// <summary>A block no larger than it has to be.</summary>
    public IMemoryOwner<byte> Lend(int bytes)
    {
        var array = ArrayPool<byte>.Shared.Rent(bytes);
        Interlocked.Add(ref lentBytes, array.Length);
        return new Block(this, array);
    }

    protected override void Dispose(bool disposing)
    {
    }

    private sealed class Block(LargeBlockPool pool, byte[] lent) : IMemoryOwner<byte>
    {
        private byte[]? array = lent;

        public Memory<byte> Memory => array ?? throw new ObjectDisposedException(nameof(Block));

        public void Dispose()
        {
            if (Interlocked.Exchange(ref array, null) is { } returned)
            {
                Interlocked.Add(ref pool.lentBytes, -returned.Length);
                ArrayPool<byte>.Shared.Return(returned);
            }
        }
    }
}
