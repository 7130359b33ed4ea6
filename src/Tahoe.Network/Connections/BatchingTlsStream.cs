using System.Buffers;
using System.Net.Security;
using System.Runtime.CompilerServices;

namespace Tahoe.Network.Connections;

/// <summary>TLS that moves many records with each system call, where <see cref="SslStream"/> alone makes a call for each.</summary>
/// <remarks>Buffers are borrowed only while data is on its way, so an idle connection holds none.</remarks>
internal sealed class BatchingTlsStream(Stream socket) : SslStream(new Transport(socket))
{
    private const int RecordBytes = 16 * 1024;
    private const int BufferBytes = 256 * 1024;

    // Leaves room in the buffer for each record's header and tag.
    public const int BatchBytes = BufferBytes - RecordBytes;

    public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default) =>
        buffer.Length <= RecordBytes ? base.WriteAsync(buffer, cancellationToken) : WriteBatchesAsync(buffer, cancellationToken);

    private async ValueTask WriteBatchesAsync(ReadOnlyMemory<byte> data, CancellationToken cancellation)
    {
        var transport = (Transport)InnerStream;
        for (var offset = 0; offset < data.Length; offset += BatchBytes)
        {
            transport.BeginBatch();
            await base.WriteAsync(data.Slice(offset, Math.Min(BatchBytes, data.Length - offset)), cancellation);
            await transport.SendBatchAsync(cancellation);
        }
    }

    // A buffer in use when the connection fails is left to the garbage collector: the socket may still be touching it.
    private sealed class Transport(Stream socket) : AsyncStream
    {
        private byte[]? batch;
        private int batched;
        private byte[]? received;
        private Memory<byte> unread;
        private bool inBulk;

        public override bool CanWrite => true;

        public void BeginBatch() => (batch, batched) = (ArrayPool<byte>.Shared.Rent(BufferBytes), 0);

        public async ValueTask SendBatchAsync(CancellationToken cancellation)
        {
            var full = batch!;
            batch = null;
            await socket.WriteAsync(full.AsMemory(0, batched), cancellation);
            ArrayPool<byte>.Shared.Return(full);
        }

        public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
        {
            if (batch is null)
            {
                return socket.WriteAsync(buffer, cancellationToken);
            }

            buffer.CopyTo(batch.AsMemory(batched));
            batched += buffer.Length;
            return default;
        }

        public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default) =>
            !unread.IsEmpty ? new(Take(buffer))
            : buffer.IsEmpty ? socket.ReadAsync(buffer, cancellationToken)
            : ReceiveAsync(buffer, cancellationToken);

        protected override void Dispose(bool disposing)
        {
            if (disposing)
            {
                socket.Dispose();
            }

            base.Dispose(disposing);
        }

        [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
        private async ValueTask<int> ReceiveAsync(Memory<byte> buffer, CancellationToken cancellation)
        {
            // Most replies are short, and a request that waits for one should hold no large buffer.
            if (!inBulk)
            {
                var count = await socket.ReadAsync(buffer, cancellation);
                inBulk = count == buffer.Length;
                return count;
            }

            received = ArrayPool<byte>.Shared.Rent(BufferBytes);
            unread = received.AsMemory(0, await socket.ReadAsync(received, cancellation));
            inBulk = unread.Length > RecordBytes;
            return Take(buffer);
        }

        private int Take(Memory<byte> buffer)
        {
            var count = Math.Min(buffer.Length, unread.Length);
            unread[..count].CopyTo(buffer);
            unread = unread[count..];
            if (unread.IsEmpty)
            {
                ArrayPool<byte>.Shared.Return(received!);
                (received, unread) = (null, default);
            }

            return count;
        }
    }
}
