using System.Collections.Immutable;
using Microsoft.Extensions.Logging;
using Tahoe.Core.Statistics;

namespace Tahoe.Node.Monitoring;

/// <summary>Every source of figures in a node. A part adds its own while the node starts; none is asked until someone looks.</summary>
internal sealed partial class NodeStatistics(TimeProvider clock, ILogger log)
{
    private static readonly Metric SourceUp = Metric.Gauge("tahoe_statistics_source_up", "Whether a source of figures answered in time. If not, its figures are left out.", "source");

    private volatile ImmutableList<Action<FigureSheet>> inMemory = [];
    private volatile ImmutableList<(string Name, SharedReading<FigureSheet> Reading)> slow = [];

    /// <summary>Adds figures that are at hand in memory.</summary>
    public void Add(Action<FigureSheet> source) => inMemory = inMemory.Add(source);

    /// <summary>Adds figures that need a disk or a database. If it fails or hangs, the others are served without it.</summary>
    public void Add(string name, Func<FigureSheet, CancellationToken, Task> source) => slow = slow.Add((name, new(
        async cancellation =>
        {
            var sheet = new FigureSheet();
            await source(sheet, cancellation);
            return sheet;
        },
        TimeSpan.Zero,
        clock)));

    public async Task<FigureSheet> ReadAsync(CancellationToken cancellation)
    {
        var sheet = new FigureSheet();
        foreach (var (name, reading) in slow.Select(source => (source.Name, source.Reading.GetAsync(cancellation))).ToList())
        {
            try
            {
                sheet.Include(await reading);
            }
            catch (Exception error) when (!cancellation.IsCancellationRequested)
            {
                LogLeftOut(log, name, error.Message);
            }

            sheet.Add(SourceUp, reading.IsCompletedSuccessfully, name);
        }

        inMemory.ForEach(source => source(sheet));
        return sheet;
    }

    public async Task<NodeFigures> ReadFiguresAsync(CancellationToken cancellation) => (await ReadAsync(cancellation)).Figures;

    [LoggerMessage(LogLevel.Information, "The {Source} figures are left out: {Reason}")]
    private static partial void LogLeftOut(ILogger log, string source, string reason);
}
