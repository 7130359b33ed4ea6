using Tahoe.Core.Shares;

namespace Tahoe.Storage.Containers;

/// <summary>A range of a share, read straight into the caller's buffers. It owns the container.</summary>
internal sealed class ContainerStream(Container container, ByteRange range) : ReadOnlyStream
{
    private long position;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => position; set => throw new NotSupportedException(); }

    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        var count = (int)Math.Min(buffer.Length, range.Length - position);
        await container.ReadAsync(range.Offset + position, buffer[..count], cancellationToken);
        position += count;
        return count;
    }

    public override async ValueTask DisposeAsync()
    {
        await container.DisposeAsync();
        await base.DisposeAsync();
    }

    protected override void Dispose(bool disposing)
    {
        if (disposing)
        {
            container.DisposeAsync().AsTask().GetAwaiter().GetResult();
        }

        base.Dispose(disposing);
    }
}
