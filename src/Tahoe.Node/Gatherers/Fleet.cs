using System.Collections.Immutable;
using Tahoe.Core.Addresses;
using Tahoe.Network.Statistics;
using Tahoe.Node.Servers.Figures;

namespace Tahoe.Node.Gatherers;

/// <summary>A node's latest report.</summary>
/// <param name="ReportedAt">By the gatherer's clock.</param>
internal sealed record FleetNode(string TubId, DateTimeOffset ReportedAt, StatsReport Report)
{
    private static readonly TimeSpan Leeway = TimeSpan.FromMinutes(1);

    public bool IsServer => Bytes(StoreFigures.ReservedStat) is not null;

    public double? Capacity => Bytes(StoreFigures.CapacityStat);

    public double? Available => Bytes(StoreFigures.AvailableStat);

    public double? Consumed => Bytes(StoreFigures.ConsumedStat);

    /// <summary>False once it has missed two reports, and a little more.</summary>
    public bool IsReporting(DateTimeOffset now) => now - ReportedAt <= (2 * Report.Interval) + Leeway;

    // One node's nonsense must not spoil every sum.
    private double? Bytes(string stat) => Report.Figures.Stats.GetValueOrDefault(stat, double.NaN) is >= 0 and <= long.MaxValue and var value ? value : null;
}

/// <summary>By how many bytes the fleet's shares had grown at a time, from an arbitrary start. A server that joins or leaves adds nothing.</summary>
/// <param name="WithinLimits">The part on servers that can fill up.</param>
internal sealed record GrowthMark(DateTimeOffset At, double Grown, double WithinLimits);

/// <param name="Marks">An hour or more apart, oldest first.</param>
internal sealed record FleetState(ImmutableSortedDictionary<string, FleetNode> Nodes, ImmutableList<GrowthMark> Marks, GrowthMark? Latest)
{
    public static FleetState Empty { get; } = new(ImmutableSortedDictionary.Create<string, FleetNode>(StringComparer.Ordinal), [], null);
}

/// <summary>The fleet at one moment. The sums, in bytes, are over the servers that are reporting.</summary>
/// <param name="GrowthPerDay">Over the last week. NaN during the first hour.</param>
/// <param name="DaysUntilFull">Of the servers that have a limit, taken together. Infinite unless they grow; NaN during the first hour.</param>
internal sealed record FleetStatus(
    DateTimeOffset At, IReadOnlyList<FleetNode> Nodes, int Servers, double Capacity, double Available, double Consumed, double GrowthPerDay, double DaysUntilFull);

/// <summary>What a gatherer knows of its nodes.</summary>
internal sealed class Fleet(FleetState saved, TimeSpan forgetAfter, TimeProvider clock, int maxNodes = 2000)
{
    private static readonly TimeSpan MarkEvery = TimeSpan.FromHours(1);
    private static readonly TimeSpan GrowthWindow = TimeSpan.FromDays(7);

    private readonly Lock gate = new();
    private FleetState state = saved;

    /// <summary>The same object until something changes.</summary>
    public FleetState State
    {
        get
        {
            lock (gate)
            {
                var now = clock.GetUtcNow();
                var gone = state.Nodes.Values.Where(node => now - node.ReportedAt > forgetAfter && !node.IsReporting(now)).Select(node => node.TubId).ToList();
                return state = gone is [] ? state : state with { Nodes = state.Nodes.RemoveRange(gone) };
            }
        }
    }

    /// <returns>False if the node is new, and there is no room for it.</returns>
    public bool Accept(TubId sender, StatsReport report)
    {
        lock (gate)
        {
            var node = new FleetNode(sender.ToString(), clock.GetUtcNow(), report);
            var earlier = state.Nodes.GetValueOrDefault(node.TubId);
            if (earlier is null && State.Nodes.Count >= maxNodes)
            {
                return false;
            }

            var grown = (node.Consumed - earlier?.Consumed) ?? 0;
            var latest = new GrowthMark(node.ReportedAt, (state.Latest?.Grown ?? 0) + grown, (state.Latest?.WithinLimits ?? 0) + (node.Capacity is null ? 0 : grown));

            // Marks from the future mean that the clock was wrong.
            var marks = state.Marks.RemoveAll(mark => mark.At > latest.At || latest.At - mark.At > GrowthWindow);
            state = new(state.Nodes.SetItem(node.TubId, node), marks is [.., var last] && latest.At - last.At < MarkEvery ? marks : marks.Add(latest), latest);
            return true;
        }
    }

    public FleetStatus Read()
    {
        var ((nodes, marks, latest), now) = (State, clock.GetUtcNow());
        var servers = nodes.Values.Where(node => node.IsServer && node.IsReporting(now)).ToList();
        var available = servers.Sum(server => server.Available ?? 0);
        var (growth, withinLimits) = marks is [var first, ..] && latest?.At - first.At is { } span && span >= MarkEvery
            ? ((latest!.Grown - first.Grown) / span.TotalDays, (latest.WithinLimits - first.WithinLimits) / span.TotalDays)
            : (double.NaN, double.NaN);
        return new(
            now,
            [.. nodes.Values],
            servers.Count,
            servers.Sum(server => server.Capacity ?? 0),
            available,
            servers.Sum(server => server.Consumed ?? 0),
            growth,
            !servers.Exists(server => server.Capacity is not null) ? double.NaN : withinLimits <= 0 ? double.PositiveInfinity : available / withinLimits);
    }
}
