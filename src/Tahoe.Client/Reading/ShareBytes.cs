using Tahoe.Client.Timing;
using Tahoe.Client.Transfers;
using Tahoe.Core.Grid;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Reading;

/// <summary>The unverified bytes of one share on one server.</summary>
/// <remarks>A short answer is taken as the end of the share. Nothing past it is asked for again, so a server cannot keep a reader looping.</remarks>
internal sealed class ShareBytes(GridServer server, ShareKind kind, ShareId share, TimeProvider clock)
{
    // A server that trickles less than this between two checks counts as silent.
    private const int ProgressLength = 16 * 1024;

    private (long Offset, byte[] Bytes)[] kept = [];
    private long knownEnd = long.MaxValue;
    private long lastProgress = clock.GetTimestamp();

    public TimeSpan QuietFor => clock.GetElapsedTime(Volatile.Read(ref lastProgress));

    /// <summary>Reads as much of a small range as exists, and keeps it to answer later reads. One call at a time.</summary>
    public async Task<ReadOnlyMemory<byte>> KeepAsync(long offset, int length, CancellationToken cancellation)
    {
        length = (int)Math.Clamp(knownEnd - offset, 0, length);
        if (length == 0)
        {
            return default;
        }

        if (Kept(offset, length) is { } known)
        {
            return known;
        }

        using var buffer = new PooledBuffer(length);
        var bytes = buffer.Memory[..await FetchAsync(offset, buffer.Memory, cancellation)].ToArray();
        kept = [.. kept, (offset, bytes)];
        return bytes;
    }

    /// <summary>Keeps the start of the share, which came with some other reply that <paramref name="asked"/> for that many bytes.</summary>
    public void KeepHead(ReadOnlyMemory<byte> head, int asked) => (kept, knownEnd) = ([(0, head.ToArray())], head.Length < asked ? head.Length : long.MaxValue);

    /// <summary>Whether the share still starts this way, asking the server afresh.</summary>
    public async Task<bool> StartsWithAsync(ReadOnlyMemory<byte> start, CancellationToken cancellation)
    {
        var now = new byte[start.Length];
        return await FetchAsync(0, now, cancellation) == now.Length && start.Span.SequenceEqual(now);
    }

    public async Task ReadExactlyAsync(long offset, Memory<byte> target, CancellationToken cancellation)
    {
        if (Kept(offset, target.Length) is { } known)
        {
            known.CopyTo(target);
        }
        else if (offset < 0 || offset > Volatile.Read(ref knownEnd) - target.Length || await FetchAsync(offset, target, cancellation) < target.Length)
        {
            throw new ShareDamageException("it ends too soon");
        }
    }

    private ReadOnlyMemory<byte>? Kept(long offset, int length)
    {
        foreach (var (start, bytes) in kept)
        {
            if (offset >= start && offset - start <= bytes.Length - length)
            {
                return bytes.AsMemory((int)(offset - start), length);
            }
        }

        return null;
    }

    private async Task<int> FetchAsync(long offset, Memory<byte> target, CancellationToken cancellation)
    {
        using var silence = new CancellationTokenSource(Patience.ForReply, clock);
        await using var link = cancellation.Register(silence.Cancel);
        try
        {
            var request = ServerTimes.Ask(server);
            await using var read = await server.Storage.OpenReadAsync(kind, share, offset, target.Length, silence.Token)
                ?? throw new StorageServerException(StorageFailure.Broken, "the server no longer has it");
            var filled = 0;
            for (var ended = false; !ended && filled < target.Length;)
            {
                var least = Math.Min(ProgressLength, target.Length - filled);
                var count = await read.Content.ReadAtLeastAsync(target[filled..], least, throwOnEndOfStream: false, silence.Token);
                (filled, ended) = (filled + count, count < least);
                Volatile.Write(ref lastProgress, clock.GetTimestamp());
                silence.CancelAfter(Patience.ForReply);
            }

            if (filled < target.Length)
            {
                Volatile.Write(ref knownEnd, Math.Min(knownEnd, offset + filled));
            }

            request.Answered(filled);
            return filled;
        }
        catch (OperationCanceledException timeout) when (!cancellation.IsCancellationRequested)
        {
            throw new StorageServerException(StorageFailure.Unavailable, "no answer in time", timeout);
        }
    }
}
