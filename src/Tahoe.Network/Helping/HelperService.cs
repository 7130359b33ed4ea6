using System.Runtime.CompilerServices;
using System.Threading.Channels;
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
    private static readonly TimeSpan PieceLimit = TimeSpan.FromMinutes(10);
    private static readonly TimeSpan ProgressPause = TimeSpan.FromSeconds(1);

    public static ControlService Create(IUploadHelper helper, Swissnum swissnum, TimeProvider clock) => ControlService.Create(new Calls(helper, clock), swissnum);

    private sealed class Calls(IUploadHelper helper, TimeProvider clock) : Wire.Helping.HelpingBase
    {
        public override async Task Upload(IAsyncStreamReader<ClientMessage> requestStream, IServerStreamWriter<HelperMessage> responseStream, ServerCallContext context)
        {
            // A stream takes one write at a time, and progress is noted on any thread.
            var outbox = Channel.CreateBounded<HelperMessage>(1);
            var serving = Task.Run(() => ServeAsync(requestStream, outbox.Writer, context), CancellationToken.None);
            try
            {
                await foreach (var message in outbox.Reader.ReadAllAsync(CancellationToken.None))
                {
                    await responseStream.WriteAsync(message, context.CancellationToken);
                }
            }
            finally
            {
                outbox.Writer.TryComplete();
                await serving;
            }

            await responseStream.WriteAsync(new() { Outcome = await serving }, context.CancellationToken);
        }

        private async Task<Outcome> ServeAsync(IAsyncStreamReader<ClientMessage> requestStream, ChannelWriter<HelperMessage> outbox, ServerCallContext context)
        {
            var reported = clock.GetTimestamp();
            try
            {
                await helper.UploadAsync(Parse((await NextAsync(context.CancellationToken))?.File), SupplyAsync, Advanced, context.CancellationToken);
                return new() { Stored = true };
            }
            catch (HelperException refusal) when (!context.CancellationToken.IsCancellationRequested)
            {
                return new() { Refusal = refusal.Message };
            }
            catch (Exception error) when (error is OperationCanceledException or ChannelClosedException || context.CancellationToken.IsCancellationRequested)
            {
                throw new RpcException(new(StatusCode.Unavailable, "it is stopping, or waited too long for ciphertext"));
            }
            finally
            {
                outbox.TryComplete();
            }

            void Advanced()
            {
                if (clock.GetElapsedTime(Volatile.Read(ref reported)) >= ProgressPause && outbox.TryWrite(new() { Progress = new() }))
                {
                    Volatile.Write(ref reported, clock.GetTimestamp());
                }
            }

            async Task<ClientMessage?> NextAsync(CancellationToken cancellation)
            {
                using var deadline = new Deadline(PieceLimit, clock, cancellation);
                return await requestStream.MoveNext(deadline.Token) ? requestStream.Current : null;
            }

            async IAsyncEnumerable<CiphertextPiece> SupplyAsync(HeldCiphertext held, [EnumeratorCancellation] CancellationToken cancellation)
            {
                await outbox.WriteAsync(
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
