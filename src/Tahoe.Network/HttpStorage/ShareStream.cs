using System.Runtime.CompilerServices;
using Tahoe.Network.Connections;

namespace Tahoe.Network.HttpStorage;

/// <summary>The body of a read: exactly the promised bytes, or a <see cref="Core.Shares.StorageServerException"/>.</summary>
internal sealed class ShareStream : AsyncStream
{
    private readonly HttpResponseMessage response;
    private readonly Stream content;
    private readonly StorageTransport transport;
    private readonly Deadline deadline;
    private long left;

    public ShareStream(HttpResponseMessage response, Stream content, long length, StorageTransport transport)
    {
        (this.response, this.content, left, this.transport) = (response, content, length, transport);

        // Only waiting for the server counts against it: the reader may pause as long as it likes.
        deadline = transport.CreateDeadline();
        deadline.Suspend();
    }

    public override bool CanWrite => false;

    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        cancellationToken.ThrowIfCancellationRequested();
        if (left == 0 || buffer.IsEmpty)
        {
            return 0;
        }

        try
        {
            var reading = content.ReadAsync(buffer[..(int)Math.Min(buffer.Length, left)], deadline.Token);
            int count;
            if (reading.IsCompleted)
            {
                count = await reading;
            }
            else
            {
                using var link = deadline.Follow(cancellationToken);
                deadline.Renew();
                count = await reading;
                deadline.Suspend();
            }

            left -= count;
            return count > 0 ? count : throw new IOException("the reply ended early");
        }
        catch (Exception error) when (StorageTransport.IsFault(error))
        {
            throw transport.Translate(error, cancellationToken);
        }
    }

    public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default) => throw new NotSupportedException();

    protected override void Dispose(bool disposing)
    {
        if (disposing)
        {
            response.Dispose();
            deadline.Dispose();
        }

        base.Dispose(disposing);
    }
}
