using Grpc.Core;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Network.Connections;
using Tahoe.Network.Control;
using Tahoe.Network.Introducer.Wire;

namespace Tahoe.Network.Introducer;

/// <summary>Offers a board over gRPC.</summary>
public static class IntroducerService
{
    internal const int MaxServices = 16;
    internal const int MaxServiceNameLength = 200;

    public static ControlService Create(AnnouncementBoard board, Swissnum swissnum) => ControlService.Create(new Calls(board), swissnum);

    private sealed class Calls(AnnouncementBoard board) : Introductions.IntroductionsBase
    {
        public override Task<PublishReply> Publish(Envelope request, ServerCallContext context) => Task.FromResult(new PublishReply
        {
            Refusal = board.Publish(request.Open()) switch
            {
                AnnouncementVerdict.Accepted or AnnouncementVerdict.Duplicate => "",
                AnnouncementVerdict.Stale => "the introducer holds one whose seqnum is no lower",
                AnnouncementVerdict.Full => "the introducer has no room for another",
                _ => "it is too large, malformed or badly signed",
            },
        });

        public override async Task Subscribe(SubscribeRequest request, IServerStreamWriter<Batch> responseStream, ServerCallContext context)
        {
            if (request.Services.Count > MaxServices || request.Services.Any(service => service.Length > MaxServiceNameLength))
            {
                throw new RpcException(new(StatusCode.InvalidArgument, $"at most {MaxServices} services, of {MaxServiceNameLength} characters each"));
            }

            var subscriber = new Subscriber(
                request.Services.ToHashSet(), PeerText.Tame(request.Nickname), PeerText.Tame(request.Version), context.Peer, ControlService.CallerOf(context));
            try
            {
                await foreach (var batch in board.SubscribeAsync(subscriber, context.CancellationToken))
                {
                    await responseStream.WriteAsync(new() { Announcements = { batch.Select(Envelope.Of) } }, context.CancellationToken);
                }

                context.Status = new(StatusCode.ResourceExhausted, "the introducer has no room for another subscriber");
            }
            catch (Exception) when (context.CancellationToken.IsCancellationRequested)
            {
                context.Status = new(StatusCode.Unavailable, "the introducer is stopping");
            }
        }
    }
}
