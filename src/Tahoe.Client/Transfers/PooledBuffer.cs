using System.Buffers;
using Tahoe.Core.Limits;

namespace Tahoe.Client.Transfers;

/// <summary>Borrowed memory of an exact length. It starts with whatever its last user left in it.</summary>
internal sealed class PooledBuffer(int length) : IDisposable
{
    // Whoever made a file chose its segment size, and a transfer holds a segment more than once.
    private static readonly int MaxLength = Heap.Part(4, int.MaxValue);

    private byte[]? array = length <= MaxLength
        ? ArrayPool<byte>.Shared.Rent(length)
        : throw new InsufficientMemoryException($"This file needs {length} bytes of memory in one piece, and this node allows {MaxLength}.");

    public Memory<byte> Memory => (array ?? throw new ObjectDisposedException(nameof(PooledBuffer))).AsMemory(0, length);

    public Span<byte> Span => Memory.Span;

    public void Dispose()
    {
        if (Interlocked.Exchange(ref array, null) is { } returned)
        {
            ArrayPool<byte>.Shared.Return(returned);
        }
    }
}
