using Google.Protobuf;
using Grpc.Core;
using Tahoe.Core.Hashing;
using Tahoe.Core.Helping;
using Tahoe.Network.Connections;
using Tahoe.Network.Control;
using Tahoe.Network.Helping.Wire;

namespace Tahoe.Network.Helping;

/// <summary>An upload helper on another node.</summary>
/// <param name="wait">How long the helper may show no progress.</param>
public sealed class HelperClient(ServiceLink link, TimeSpan wait) : IUploadHelper
{
    // Well above the pause between progress messages, and within what a timer can count.
    private readonly TimeSpan silenceLimit = TimeSpan.FromSeconds(Math.Clamp(wait.TotalSeconds, 10, 7 * 86400));

    public bool IsWorthAsking => !link.IsResting;

    public async Task UploadAsync(HelpedFile file, CiphertextSupply supply, Action advanced, CancellationToken cancellation)
    {
        var expiry = CancellationToken.None;
        var outcome = await link.CallAsync(
            (invoker, deadline) =>
            {
                expiry = deadline.Token;
                return ConverseAsync(invoker, file, supply, advanced, deadline);
            },
            silenceLimit,
            cancellation)
            ?? throw (expiry.IsCancellationRequested ? new HelperException("it shows no progress") : new HelperException("it does not answer", isOutage: true));
        if (!outcome.Stored)
        {
            throw new HelperException(PeerText.Tame(outcome.Refusal));
        }
    }

    private static Description Describe(HelpedFile file) => new()
    {
        StorageIndex = ByteString.CopyFrom(file.Index.ToBytes()),
        ExtensionHash = ByteString.CopyFrom(file.ExtensionHash.Bytes),
        Size = file.Size,
        SegmentSize = file.Segmentation.SegmentSize,
        Needed = file.Segmentation.Needed,
        Total = file.Segmentation.Total,
        Happy = file.Happy,
    };

    /// <returns>False if the call has ended. Why is on the other stream.</returns>
    private static async Task<bool> TryWriteAsync(Task writing)
    {
        try
        {
            await writing;
            return true;
        }
        catch (Exception error) when (error is RpcException or InvalidOperationException or IOException)
        {
            return false;
        }
    }

    private async Task<Outcome> ConverseAsync(CallInvoker invoker, HelpedFile file, CiphertextSupply supply, Action advanced, Deadline deadline)
    {
        using var call = new Wire.Helping.HelpingClient(invoker).Upload(cancellationToken: deadline.Token);
        await TryWriteAsync(call.RequestStream.WriteAsync(new() { File = Describe(file) }));
        var reply = await NextAsync();
        if (reply.Held is { } held)
        {
            link.NoteAnswer();

            // Until the first piece, it is this side that works: it compares what the helper holds with the file.
            deadline.Suspend();
            var last = NextAsync();
            var hashes = held.Hashes.TakeWhile(hash => hash.Length == Hash.Length).Select(hash => new Hash(hash.Span));
            await foreach (var piece in supply(new(held.Length, [.. hashes]), deadline.Token))
            {
                deadline.Renew();
                if (!await TryWriteAsync(call.RequestStream.WriteAsync(new() { Piece = new() { Offset = piece.Offset, Ciphertext = ByteString.CopyFrom(piece.Bytes.Span) } })))
                {
                    break;
                }
            }

            deadline.Renew();
            await TryWriteAsync(call.RequestStream.CompleteAsync());
            reply = await last;
        }

        return reply.Outcome ?? throw new FormatException("it answered out of turn");

        async Task<HelperMessage> NextAsync()
        {
            while (await call.ResponseStream.MoveNext(deadline.Token))
            {
                if (call.ResponseStream.Current.Progress is null)
                {
                    return call.ResponseStream.Current;
                }

                deadline.Renew();
                advanced();
            }

            throw new FormatException("it hung up without an answer");
        }
    }
}
