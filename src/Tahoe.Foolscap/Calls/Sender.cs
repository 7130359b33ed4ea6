using Tahoe.Core.Shares;
using Tahoe.Foolscap.Banana;

namespace Tahoe.Foolscap.Calls;

/// <summary>Puts whole messages on the wire, in turn. Nothing is queued here: whoever sends waits for the peer to read.</summary>
/// <param name="fail">Is told when the stream can no longer be used.</param>
internal sealed class Sender(Stream output, Liveness liveness, Action<string> fail, TimeProvider clock, CancellationToken closing)
{
    // Small enough that a slow link still shows progress.
    private const int PieceBytes = 64 * 1024;
    private const long Idle = long.MinValue;

    private long waitingSince = Idle;

    /// <summary>Take it before <see cref="SendInTurnAsync"/>.</summary>
    public SemaphoreSlim Turn { get; } = new(1);

    /// <summary>The timestamp since which a piece has waited for the peer to make room.</summary>
    public long? WaitingSince => Volatile.Read(ref waitingSince) is not Idle and var since ? since : null;

    /// <summary>It never fails: a message that cannot be sent ends the connection.</summary>
    public async Task SendAsync(BananaWriter message)
    {
        await Turn.WaitAsync(CancellationToken.None);
        await SendInTurnAsync(message);
    }

    /// <summary>Like <see cref="SendAsync"/>, for one who holds the turn. It gives the turn up.</summary>
    public async Task SendInTurnAsync(BananaWriter message)
    {
        try
        {
            var (sent, intact) = (0, true);
            foreach (var (position, bytes) in message.Gaps)
            {
                await WriteAsync(message.Written[sent..position]);
                sent = position;

                // The peer discards all that follows an abort, up to the message's end.
                intact = intact && await TryStreamAsync(bytes);
            }

            await WriteAsync(message.Written[sent..]);
        }
        catch (Exception error)
        {
            fail(error.Message);
        }
        finally
        {
            Turn.Release();
        }
    }

    // A length once promised must be filled, so a source that fails is padded and then disowned.
    private async Task<bool> TryStreamAsync(DeferredBytes bytes)
    {
        var piece = new byte[PieceBytes];
        var owed = 0L;
        try
        {
            await using var read = await bytes.Open(closing);
            await WriteAsync(BananaWriter.Of(Token.Bytes, read.Length).Written);
            for (owed = read.Length; owed > 0; owed -= PieceBytes)
            {
                var part = piece.AsMemory(0, (int)Math.Min(owed, PieceBytes));
                await read.Content.ReadExactlyAsync(part, closing);
                await WriteAsync(part);
            }

            return true;
        }
        catch (StorageServerException)
        {
            for (Array.Clear(piece); owed > 0; owed -= PieceBytes)
            {
                await WriteAsync(piece.AsMemory(0, (int)Math.Min(owed, PieceBytes)));
            }

            await WriteAsync(BananaWriter.Of(Token.Abort).Written);
            return false;
        }
    }

    private async Task WriteAsync(ReadOnlyMemory<byte> data)
    {
        for (var offset = 0; offset < data.Length; offset += PieceBytes)
        {
            closing.ThrowIfCancellationRequested();
            Volatile.Write(ref waitingSince, clock.GetTimestamp());
            await output.WriteAsync(data.Slice(offset, Math.Min(PieceBytes, data.Length - offset)), closing);
            Volatile.Write(ref waitingSince, Idle);
            if (data.Length >= Liveness.BulkBytes)
            {
                liveness.NoteProgress();
            }
        }
    }
}
