using Grpc.Core;
using Tahoe.Core.Addresses;
using Tahoe.Core.Statistics;
using Tahoe.Network.Connections;
using Tahoe.Network.Control;
using Tahoe.Network.Statistics.Wire;

namespace Tahoe.Network.Statistics;

/// <param name="Interval">How often the node reports.</param>
public sealed record StatsReport(string Nickname, TimeSpan Interval, NodeFigures Figures)
{
    public static readonly TimeSpan ShortestInterval = TimeSpan.FromSeconds(1);
    public static readonly TimeSpan LongestInterval = TimeSpan.FromDays(1);
}

/// <summary>Takes nodes' reports over gRPC.</summary>
public static class GathererService
{
    private const int MaxFigures = 512;
    private const int MaxNameLength = 128;

    /// <param name="accept">Is given a report and the tub id that its sender proved. It returns false if there is no room for that node.</param>
    public static ControlService Create(Func<TubId, StatsReport, bool> accept, Swissnum swissnum) => ControlService.Create(new Calls(accept), swissnum);

    private sealed class Calls(Func<TubId, StatsReport, bool> accept) : Gathering.GatheringBase
    {
        public override Task<ReportReply> Report(ReportRequest request, ServerCallContext context)
        {
            var sender = ControlService.CallerOf(context) ?? throw new RpcException(new(StatusCode.PermissionDenied, "a report needs its node's certificate"));
            if (request.Counters.Count + request.Stats.Count > MaxFigures || request.Counters.Keys.Concat(request.Stats.Keys).Any(name => name.Length > MaxNameLength))
            {
                throw new RpcException(new(StatusCode.InvalidArgument, $"at most {MaxFigures} figures, with names of {MaxNameLength} characters"));
            }

            if (!(request.IntervalSeconds >= StatsReport.ShortestInterval.TotalSeconds && request.IntervalSeconds <= StatsReport.LongestInterval.TotalSeconds))
            {
                throw new RpcException(new(StatusCode.InvalidArgument, "the interval must be from a second to a day"));
            }

            var figures = new NodeFigures(request.Counters.ToDictionary(), request.Stats.ToDictionary());
            return accept(sender, new(PeerText.Tame(request.Nickname), TimeSpan.FromSeconds(request.IntervalSeconds), figures))
                ? Task.FromResult(new ReportReply())
                : throw new RpcException(new(StatusCode.ResourceExhausted, "the gatherer has no room for another node"));
        }
    }
}
