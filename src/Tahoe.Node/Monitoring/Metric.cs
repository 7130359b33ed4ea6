namespace Tahoe.Node.Monitoring;

/// <summary>A family of Prometheus series. Its name ends in its base unit, and a counter's in <c>_total</c>.</summary>
/// <param name="Labels">The names of the labels, to which each series gives values in the same order.</param>
internal sealed record Metric(string Type, string Name, string Help, IReadOnlyList<string> Labels)
{
    public static Metric Counter(string name, string help, params string[] labels) => new("counter", name, help, labels);

    public static Metric Gauge(string name, string help, params string[] labels) => new("gauge", name, help, labels);

    public static Metric Histogram(string name, string help, params string[] labels) => new("histogram", name, help, labels);
}
