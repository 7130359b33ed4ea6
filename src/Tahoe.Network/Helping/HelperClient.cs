using Google.Protobuf;
using Grpc.Core;
using Tahoe.Core.Hashing;
using Tahoe.Core.Helping;
using Tahoe.Network.Connections;
using Tahoe.Network.Control;
using Tahoe.Network.Helping.Wire;

namespace Tahoe.Network.Helping;

/// <summary>An upload helper on another node.</summary>
public sealed class HelperClient(ServiceLink link) : IUploadHelper
{
    private const int SlowestBytesPerSecond = 32 << 10;

    public bool IsWorthAsking => !link.IsResting;

    public async Task UploadAsync(HelpedFile file, CiphertextSupply supply, CancellationToken cancellation)
    {
        var outcome = await link.CallAsync((invoker, deadline) => ConverseAsync(invoker, file, supply, deadline), HelperService.PieceLimit, cancellation)
            ?? throw new HelperException("it does not answer", isOutage: true);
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

    private async Task<Outcome> ConverseAsync(CallInvoker invoker, HelpedFile file, CiphertextSupply supply, Deadline deadline)
    {
        using var call = new Wire.Helping.HelpingClient(invoker).Upload(cancellationToken: deadline.Token);
        await TryWriteAsync(call.RequestStream.WriteAsync(new() { File = Describe(file) }));
        var reply = await NextAsync();
        if (reply.Held is { } held)
        {
            link.NoteAnswer();
            var hashes = held.Hashes.TakeWhile(hash => hash.Length == Hash.Length).Select(hash => new Hash(hash.Span));
            await foreach (var piece in supply(new(held.Length, [.. hashes]), deadline.Token))
            {
                deadline.Renew();
                if (!await TryWriteAsync(call.RequestStream.WriteAsync(new() { Piece = new() { Offset = piece.Offset, Ciphertext = ByteString.CopyFrom(piece.Bytes.Span) } })))
                {
                    break;
                }
            }

            await TryWriteAsync(call.RequestStream.CompleteAsync());
            reply = await NextAsync();
        }

        return reply.Outcome ?? throw new FormatException("it answered out of turn");

        // The helper may be storing the file, or waiting for another client to send the same one.
        async Task<HelperMessage> NextAsync()
        {
            deadline.Renew(HelperService.PieceLimit + TimeSpan.FromSeconds(Math.Min(file.Size / SlowestBytesPerSecond, 7 * 86400)));
            return await call.ResponseStream.MoveNext(deadline.Token) ? call.ResponseStream.Current : throw new FormatException("it hung up without an answer");
        }
    }
}
