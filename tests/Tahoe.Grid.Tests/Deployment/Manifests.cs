using System.Text.Json;
using System.Text.Json.Nodes;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;
using YamlDotNet.Serialization;

namespace Tahoe.Grid.Tests.Deployment;

internal static class Manifests
{
    public static List<JsonNode> Parse(string yaml)
    {
        var reader = new DeserializerBuilder().WithDuplicateKeyChecking().Build();
        var parser = new MergingParser(new Parser(new StringReader(yaml)));
        parser.Consume<StreamStart>();
        var documents = new List<JsonNode?>();
        while (parser.Accept<DocumentStart>(out _))
        {
            documents.Add(JsonSerializer.SerializeToNode(reader.Deserialize(parser)));
        }

        return [.. documents.OfType<JsonObject>()];
    }

    /// <summary>Follows keys and indexes that are separated by slashes.</summary>
    public static JsonNode? At(this JsonNode? node, string path) =>
        path.Split('/').Aggregate(node, (parent, step) => int.TryParse(step, out var index) ? parent?[index] : parent?[step]);

    public static string Text(this JsonNode? node, string path) => (string?)node.At(path) ?? throw new KeyNotFoundException(path);

    public static IEnumerable<JsonNode> Items(this JsonNode? node, string path) => node.At(path)?.AsArray().OfType<JsonNode>() ?? [];

    public static IEnumerable<string> Words(this JsonNode? node, string path) => node.Items(path).Select(word => (string)word!);

    public static IEnumerable<JsonNode> OfKind(this IEnumerable<JsonNode> objects, string kind) => objects.Where(item => item.Text("kind") == kind);

    public static JsonNode Named(this IEnumerable<JsonNode> objects, string kind, string name) =>
        Assert.Single(objects.OfKind(kind), item => item.Text("metadata/name") == name);
}
