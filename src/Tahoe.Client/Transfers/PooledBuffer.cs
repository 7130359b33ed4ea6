using System.Buffers;
using Tahoe.Core.Limits;

namespace Tahoe.Client.Transfers;

/// <summary>Borrowed memory of an exact length. It starts with whatever its last user left in it.</summary>
internal sealed class PooledBuffer(int length) : IDisposable
{
    // The shared pool keeps an array of each size for every thread, which at these sizes doubles a gateway's memory.
    private static readonly ArrayPool<byte> Pieces = ArrayPool<byte>.Create(1 << 20, maxArraysPerBucket: 1 + (Heap.Part(8, 96 << 20) >> 20));
    private static readonly ArrayPool<byte> Runs = ArrayPool<byte>.Create(4 << 20, maxArraysPerBucket: 1 + (Heap.Part(16, 48 << 20) >> 22));

    // Whoever made a file chose its segment size, and a transfer holds a segment more than once.
    private static readonly int MaxLength = Heap.Part(4, int.MaxValue);

    private byte[]? array = length <= MaxLength
        ? PoolFor(length).Rent(length)
        : throw new InsufficientMemoryException($"This file needs {length} bytes of memory in one piece, and this node allows {MaxLength}.");

    public Memory<byte> Memory => (array ?? throw new ObjectDisposedException(nameof(PooledBuffer))).AsMemory(0, length);

    public Span<byte> Span => Memory.Span;

    public void Dispose()
    {
        if (Interlocked.Exchange(ref array, null) is { } returned)
        {
            PoolFor(length).Return(returned);
        }
    }

    private static ArrayPool<byte> PoolFor(int length) => length switch
    {
        <= 128 * 1024 or > 4 << 20 => ArrayPool<byte>.Shared,
        <= 1 << 20 => Pieces,
        _ => Runs,
    };
}
