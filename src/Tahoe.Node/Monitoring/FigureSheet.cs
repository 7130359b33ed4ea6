using System.Globalization;
using System.Text;
using Tahoe.Core.Statistics;
using Tahoe.Storage.Instruments;

namespace Tahoe.Node.Monitoring;

/// <summary>One reading of a node's instruments, from which every format is made.</summary>
/// <remarks>
/// A series goes to <c>/metrics</c>. A dotted name goes to <c>/statistics</c> and to the gatherer, which takes 512 from a node:
/// what there may be many of, such as accounts, belongs in series alone.
/// </remarks>
internal sealed class FigureSheet
{
    private readonly List<Series> series = [];
    private readonly Dictionary<string, double> counters = [];
    private readonly Dictionary<string, double> stats = [];

    public NodeFigures Figures => new(counters, stats);

    public void Add(Metric metric, double value, params string[] labels) => series.Add(new(metric, "", labels, null, value));

    public void Add(Metric metric, bool value, params string[] labels) => Add(metric, value ? 1 : 0, labels);

    public void Add(Metric histogram, OperationTimes times)
    {
        string[] labels = [times.Name];
        series.AddRange(times.Histogram.Append((Limit: double.PositiveInfinity, times.Count)).Select(bucket => new Series(histogram, "_bucket", labels, bucket.Limit, bucket.Count)));
        series.Add(new(histogram, "_sum", labels, null, times.Seconds));
        series.Add(new(histogram, "_count", labels, null, times.Count));
    }

    /// <summary>Adds a total since the start under its dotted name, and as a series if a metric is given.</summary>
    public void Counter(string name, double value, Metric? metric = null, params string[] labels) => Name(counters, name, value, metric, labels);

    /// <summary>Adds a present value under its dotted name, and as a series if a metric is given.</summary>
    public void Stat(string name, double value, Metric? metric = null, params string[] labels) => Name(stats, name, value, metric, labels);

    public void Include(FigureSheet other)
    {
        series.AddRange(other.series);
        other.counters.ToList().ForEach(figure => Counter(figure.Key, figure.Value));
        other.stats.ToList().ForEach(figure => Stat(figure.Key, figure.Value));
    }

    /// <summary>Prometheus's text format, version 0.0.4.</summary>
    public string ToPrometheus()
    {
        var text = new StringBuilder();
        foreach (var family in series.GroupBy(one => one.Metric.Name).OrderBy(family => family.Key, StringComparer.Ordinal))
        {
            var metric = family.First().Metric;
            text.Append(CultureInfo.InvariantCulture, $"# HELP {metric.Name} {metric.Help}\n# TYPE {metric.Name} {metric.Type}\n");
            foreach (var (_, suffix, values, limit, value) in family)
            {
                var labels = metric.Labels.Zip(values, Label).Concat(limit is { } upper ? [Label("le", Number(upper))] : []).ToList();
                text.Append(CultureInfo.InvariantCulture, $"{metric.Name}{suffix}{(labels is [] ? "" : $"{{{string.Join(',', labels)}}}")} {Number(value)}\n");
            }
        }

        return text.ToString();
    }

    private static string Label(string name, string value) => $"{name}=\"{value.Replace(@"\", @"\\").Replace("\"", "\\\"").Replace("\n", @"\n")}\"";

    private static string Number(double value) => double.IsInfinity(value) ? (value > 0 ? "+Inf" : "-Inf") : value.ToString(CultureInfo.InvariantCulture);

    private void Name(Dictionary<string, double> group, string name, double value, Metric? metric, string[] labels)
    {
        group[name] = value;
        if (metric is not null)
        {
            Add(metric, value, labels);
        }
    }

    private sealed record Series(Metric Metric, string Suffix, string[] Labels, double? Limit, double Value);
}
