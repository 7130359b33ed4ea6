using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using Razorvine.Pickle;
using Tahoe.Core.Statistics;
using Tahoe.Node.Directories;
using Tahoe.Node.Files;

namespace Tahoe.Node.Gatherers;

/// <summary>A gatherer's files: the two that other programs read, and one with what it needs besides to go on after a restart.</summary>
internal sealed partial class FleetFiles(NodeDirectory directory)
{
    private const string JsonFile = "stats.json", PickleFile = "stats.pickle", HistoryFile = "history.json";
    private const int HistoryVersion = 1;

    private static readonly TimeSpan UsualInterval = TimeSpan.FromMinutes(1);

    /// <param name="warn">Is told of a damaged file. Nodes will report again, so that is no reason not to start.</param>
    public FleetState Load(Action<string> warn)
    {
        var history = Read(HistoryFile, warn, text => (int?)JsonNode.Parse(text)?["version"] > HistoryVersion
            ? throw new NodeException($"{directory.PathOf(HistoryFile)} is from a newer version of this program. Run that, or delete the file.")
            : JsonSerializer.Deserialize(text, Formats.Default.History) is { } found && found.Marks.All(mark => mark is not null) ? found : throw new JsonException());
        var nodes = Read(JsonFile, warn, text => FleetState.Empty.Nodes.AddRange(
            (JsonSerializer.Deserialize(text, Formats.Default.DictionaryStringEntry) ?? throw new JsonException()).ToDictionary(pair => pair.Key, pair => NodeOf(pair.Key, pair.Value))));
        return new(nodes ?? FleetState.Empty.Nodes, [.. history?.Marks ?? []], history?.Latest);

        FleetNode NodeOf(string tubId, Entry? entry) => new(
            tubId,
            DateTimeOffset.UnixEpoch.AddSeconds((entry ?? throw new JsonException()).Timestamp),
            new(entry.Nickname, history?.Intervals.GetValueOrDefault(tubId, UsualInterval) ?? UsualInterval, new(Numbers(entry.Stats.Counters), Numbers(entry.Stats.Stats))));

        static Dictionary<string, double> Numbers(Dictionary<string, double?> figures) => figures.ToDictionary(figure => figure.Key, figure => figure.Value ?? double.NaN);
    }

    /// <summary>Replaces each file atomically.</summary>
    public void Save(FleetState state)
    {
        var history = new History(HistoryVersion, [.. state.Marks], state.Latest, state.Nodes.ToDictionary(node => node.Key, node => node.Value.Report.Interval));
        var json = new JsonObject(state.Nodes.Select(node => KeyValuePair.Create<string, JsonNode?>(node.Key, new JsonObject
        {
            ["timestamp"] = Timestamp(node.Value),
            ["nickname"] = node.Value.Report.Nickname,
            ["stats"] = node.Value.Report.Figures.ToJson(),
        })));
        using var pickler = new Pickler(useMemo: false);
        var pickle = pickler.dumps(state.Nodes.ToDictionary(node => node.Key, node => new Dictionary<string, object>
        {
            ["timestamp"] = Timestamp(node.Value),
            ["nickname"] = node.Value.Report.Nickname,
            ["stats"] = new Dictionary<string, object> { ["counters"] = Plain(node.Value.Report.Figures.Counters), ["stats"] = Plain(node.Value.Report.Figures.Stats) },
        }));
        DurableFile.Write(directory.PathOf(HistoryFile), JsonSerializer.Serialize(history, Formats.Default.History) + "\n", secret: false);
        DurableFile.Write(directory.PathOf(PickleFile), pickle, secret: false);
        DurableFile.Write(directory.PathOf(JsonFile), json.ToJsonString() + "\n", secret: false);

        static double Timestamp(FleetNode node) => node.ReportedAt.ToUnixTimeMilliseconds() / 1000.0;

        static Dictionary<string, object?> Plain(IReadOnlyDictionary<string, double> figures) => figures.ToDictionary(figure => figure.Key, figure => NodeFigures.Plain(figure.Value));
    }

    private T? Read<T>(string file, Action<string> warn, Func<string, T> parse)
        where T : class
    {
        var path = directory.PathOf(file);
        try
        {
            return File.Exists(path) ? parse(File.ReadAllText(path)) : null;
        }
        catch (Exception error) when (error is JsonException or ArgumentException or InvalidOperationException or FormatException)
        {
            File.Move(path, path + ".damaged", overwrite: true);
            warn($"{path} is damaged. It is now {file}.damaged, and the gatherer goes on without it.");
            return null;
        }
    }

    private sealed record History(int Version, List<GrowthMark> Marks, GrowthMark? Latest, Dictionary<string, TimeSpan> Intervals);

    private sealed record Entry(double Timestamp, string Nickname, Groups Stats);

    private sealed record Groups(Dictionary<string, double?> Counters, Dictionary<string, double?> Stats);

    [JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower, RespectNullableAnnotations = true, RespectRequiredConstructorParameters = true)]
    [JsonSerializable(typeof(History))]
    [JsonSerializable(typeof(Dictionary<string, Entry>))]
    private sealed partial class Formats : JsonSerializerContext;
}
