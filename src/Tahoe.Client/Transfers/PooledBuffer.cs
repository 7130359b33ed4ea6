using System.Buffers;

namespace Tahoe.Client.Transfers;

/// <summary>Borrowed memory of an exact length. It starts with whatever its last user left in it.</summary>
internal sealed class PooledBuffer(int length) : IDisposable
{
    private byte[]? array = ArrayPool<byte>.Shared.Rent(length);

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
