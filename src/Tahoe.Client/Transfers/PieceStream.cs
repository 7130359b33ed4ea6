using System.Diagnostics.CodeAnalysis;

namespace Tahoe.Client.Transfers;

/// <summary>The pieces of a download as a stream, for asynchronous reading only.</summary>
public sealed class PieceStream(IAsyncEnumerable<ReadOnlyMemory<byte>> source) : Stream
{
    private readonly IAsyncEnumerator<ReadOnlyMemory<byte>> pieces = source.GetAsyncEnumerator();
    private ReadOnlyMemory<byte> unread;

    public override bool CanRead => true;

    public override bool CanSeek => false;

    public override bool CanWrite => false;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => throw new NotSupportedException(); set => throw new NotSupportedException(); }

    [SuppressMessage("ApiDesign", "RS0027", Justification = "Stream declares these overloads.")]
    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        cancellationToken.ThrowIfCancellationRequested();
        while (unread.IsEmpty && await pieces.MoveNextAsync())
        {
            unread = pieces.Current;
        }

        var count = Math.Min(unread.Length, buffer.Length);
        unread[..count].CopyTo(buffer);
        unread = unread[count..];
        return count;
    }

    public override Task<int> ReadAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken) =>
        ReadAsync(buffer.AsMemory(offset, count), cancellationToken).AsTask();

    public override async ValueTask DisposeAsync()
    {
        await pieces.DisposeAsync();
        await base.DisposeAsync();
    }

    public override void Flush()
    {
    }

    public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();
}
