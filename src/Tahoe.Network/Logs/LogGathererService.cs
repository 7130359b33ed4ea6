using Grpc.Core;
using Tahoe.Core.Addresses;
using Tahoe.Network.Connections;
using Tahoe.Network.Control;
using Tahoe.Network.Logs.Wire;

namespace Tahoe.Network.Logs;

/// <summary>Writes lines durably.</summary>
/// <param name="sender">The tub id that the node proved.</param>
/// <returns>False if they could not be written.</returns>
public delegate Task<bool> LogSink(TubId sender, string nickname, IReadOnlyList<LogLine> lines, CancellationToken cancellation);

/// <summary>Takes nodes' logs over gRPC.</summary>
public static class LogGathererService
{
    private const int MaxLines = 1000;

    public static ControlService Create(LogSink sink, Swissnum swissnum) => ControlService.Create(new Calls(sink), swissnum);

    private sealed class Calls(LogSink sink) : LogGathering.LogGatheringBase
    {
        public override async Task<AppendReply> Append(AppendRequest request, ServerCallContext context)
        {
            var sender = ControlService.CallerOf(context) ?? throw new RpcException(new(StatusCode.PermissionDenied, "a log needs its node's certificate"));
            try
            {
                List<LogLine> lines = request.Batch is { Lines.Count: <= MaxLines } batch
                    ? [.. batch.Lines.Select(LogLine.FromWire)]
                    : throw new FormatException($"a batch has at most {MaxLines} lines");
                return await sink(sender, PeerText.Tame(request.Nickname), lines, context.CancellationToken)
                    ? new()
                    : throw new RpcException(new(StatusCode.Unavailable, "it cannot write its files"));
            }
            catch (FormatException error)
            {
                throw new RpcException(new(StatusCode.InvalidArgument, error.Message));
            }
        }
    }
}
