using Grpc.Core;
using Tahoe.Core.Addresses;
using Tahoe.Network.Connections;
using Tahoe.Network.Control;
using Tahoe.Network.Identity;
using Tahoe.Network.Statistics.Wire;

namespace Tahoe.Network.Statistics;

/// <summary>Sends reports to a gatherer, one at a time, over a connection that it keeps.</summary>
public sealed class GathererClient(Furl gatherer, NodeCertificate identity, IDialer dialer, TimeProvider clock) : IDisposable
{
    private static readonly TimeSpan AnswerLimit = TimeSpan.FromSeconds(40);

    private ControlChannel? channel;

    /// <returns>Null if the gatherer took the report, and otherwise why not.</returns>
    public async Task<string?> SendAsync(StatsReport report, CancellationToken cancellation)
    {
        var request = new ReportRequest
        {
            Nickname = report.Nickname,
            IntervalSeconds = report.Interval.TotalSeconds,
            Counters = { report.Figures.Counters.ToDictionary() },
            Stats = { report.Figures.Stats.ToDictionary() },
        };
        using var deadline = new Deadline(AnswerLimit, clock, cancellation);
        try
        {
            channel ??= new(gatherer, dialer, clock, identity);
            await new Gathering.GatheringClient(channel.Invoker).ReportAsync(request, cancellationToken: deadline.Token);
            return null;
        }
        catch (RpcException error)
        {
            cancellation.ThrowIfCancellationRequested();
            Dispose();
            return deadline.Token.IsCancellationRequested ? "no answer in time" : ControlChannel.Explain(error);
        }
    }

    public void Dispose()
    {
        channel?.Dispose();
        channel = null;
    }
}
