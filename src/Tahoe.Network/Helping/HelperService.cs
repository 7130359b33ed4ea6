using System.Runtime.CompilerServices;
using Google.Protobuf;
using Grpc.Core;
using Tahoe.Core.Addresses;
using Tahoe.Core.Hashing;
using Tahoe.Core.Helping;
using Tahoe.Core.Immutable;
using Tahoe.Core.Shares;
using Tahoe.Network.Connections;
using Tahoe.Network.Control;
using Tahoe.Network.Helping.Wire;

namespace Tahoe.Network.Helping;

/// <summary>Offers an upload helper over gRPC.</summary>
public static class HelperService
{
    /// <summary>For one piece, among many uploads on one slow line. Pings find a dead connection much sooner.</summary>
    internal static readonly TimeSpan PieceLimit = TimeSpan.FromMinutes(10);

    public static ControlService Create(IUploadHelper helper, Swissnum swissnum, TimeProvider clock) => ControlService.Create(new Calls(helper, clock), swissnum);

    private sealed class Calls(IUploadHelper helper, TimeProvider clock) : Wire.Helping.HelpingBase
    {
        public override async Task Upload(IAsyncStreamReader<ClientMessage> requestStream, IServerStreamWriter<HelperMessage> responseStream, ServerCallContext context)
        {
            var outcome = new Outcome();
            try
            {
                await helper.UploadAsync(Parse((await NextAsync(context.CancellationToken))?.File), SupplyAsync, context.CancellationToken);
                outcome.Stored = true;
            }
            catch (HelperException refusal) when (!context.CancellationToken.IsCancellationRequested)
            {
                outcome.Refusal = refusal.Message;
            }
            catch (Exception error) when (error is OperationCanceledException || context.CancellationToken.IsCancellationRequested)
            {
                throw new RpcException(new(StatusCode.Unavailable, "it is stopping, or waited too long for ciphertext"));
            }

            await responseStream.WriteAsync(new() { Outcome = outcome }, context.CancellationToken);

            async Task<ClientMessage?> NextAsync(CancellationToken cancellation)
            {
                using var deadline = new Deadline(PieceLimit, clock, cancellation);
                return await requestStream.MoveNext(deadline.Token) ? requestStream.Current : null;
            }

            async IAsyncEnumerable<CiphertextPiece> SupplyAsync(HeldCiphertext held, [EnumeratorCancellation] CancellationToken cancellation)
            {
                await responseStream.WriteAsync(
                    new() { Held = new() { Length = held.Length, Hashes = { held.Hashes.Select(hash => ByteString.CopyFrom(hash.Bytes)) } } }, cancellation);
                while (await NextAsync(cancellation) is { Piece: { Ciphertext.IsEmpty: false } piece })
                {
                    yield return new(piece.Offset, piece.Ciphertext.Memory);
                }
            }
        }

        private static HelpedFile Parse(Description? file) =>
            file is { StorageIndex.Length: StorageIndex.Length, ExtensionHash.Length: Hash.Length, Happy: >= 0 } && Segmentation.IsValid(file.Size, file.SegmentSize, file.Needed, file.Total)
                ? new(StorageIndex.FromBytes(file.StorageIndex.Span), new(file.ExtensionHash.Span), new(file.Size, file.SegmentSize, file.Needed, file.Total), file.Happy)
                : throw new HelperException("the file's description is malformed");
    }
}
