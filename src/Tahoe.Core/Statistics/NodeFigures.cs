using System.Text.Json.Nodes;

namespace Tahoe.Core.Statistics;

/// <summary>A node's figures under Python Tahoe's dotted names. A value that is not known yet is NaN.</summary>
/// <param name="Counters">Totals since the node started.</param>
/// <param name="Stats">The present state.</param>
public sealed record NodeFigures(IReadOnlyDictionary<string, double> Counters, IReadOnlyDictionary<string, double> Stats)
{
    private const double LargestWhole = 9e18;

    /// <summary>A value as Python's programs expect it: a <see cref="long"/> if it is whole, and null unless it is finite.</summary>
    public static object? Plain(double value) =>
        !double.IsFinite(value) ? null : double.IsInteger(value) && Math.Abs(value) < LargestWhole ? (long)value : (object)value;

    public JsonObject ToJson() => new() { ["counters"] = ToJson(Counters), ["stats"] = ToJson(Stats) };

    private static JsonObject ToJson(IReadOnlyDictionary<string, double> figures) => new(figures
        .OrderBy(figure => figure.Key, StringComparer.Ordinal)
        .Select(figure => KeyValuePair.Create<string, JsonNode?>(figure.Key, Plain(figure.Value) switch
        {
            long whole => JsonValue.Create(whole),
            double real => JsonValue.Create(real),
            _ => null,
        })));
}
