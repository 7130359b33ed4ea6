using System.Text.Json;
using System.Text.Json.Nodes;
using Tahoe.Core.Announcements;
using Tahoe.Node.Connections;
using Tahoe.Node.Directories;
using Tahoe.Node.Files;
using YamlDotNet.Core;
using YamlDotNet.RepresentationModel;

namespace Tahoe.Node.Clients;

/// <summary>The servers that a client uses with no introducer.</summary>
internal static class StaticServersFile
{
    public const string Name = "private/servers.yaml";

    /// <summary>A whole file that names one server.</summary>
    public static string Render(string id, string nickname, JsonObject details)
    {
        var fields = Mapping(details.Prepend(new("nickname", nickname)));
        using var text = new StringWriter();
        new YamlStream(new YamlDocument(new YamlMappingNode("storage", new YamlMappingNode(id, new YamlMappingNode("ann", fields))))).Save(text, assignAnchors: false);
        return text.ToString().TrimEnd('.', '\r', '\n');

        static YamlNode Mapping(IEnumerable<KeyValuePair<string, JsonNode?>> fields) =>
            new YamlMappingNode(fields.Select(field => KeyValuePair.Create<YamlNode, YamlNode>(field.Key, ToYaml(field.Value))));

        static YamlNode ToYaml(JsonNode? value) => value switch
        {
            JsonObject fields => Mapping(fields),
            JsonArray items => new YamlSequenceNode(items.Select(ToYaml)),
            _ => new YamlScalarNode($"{value}") { Style = ScalarStyle.DoubleQuoted },
        };
    }

    public static List<StorageAnnouncement> Load(NodeDirectory directory, TcpRoute tcp = TcpRoute.Direct)
    {
        var file = YamlFile.Read(directory.PathOf(Name));
        List<StorageAnnouncement> servers = [];
        foreach (var (id, entry) in file.Section("storage"))
        {
            var expectation = "each server needs an indented 'ann:' with the fields of its announcement below it.";
            var fields = file.Mapping(entry, expectation);
            if (fields.GetValueOrDefault("ann") is not { } body || file.Mapping(body, expectation).Count == 0 || fields.Keys.Except(["ann", "connections"]).Any())
            {
                throw file.Error(entry, expectation);
            }

            if (file.Mapping(fields.GetValueOrDefault("connections"), "expected 'tcp: tcp'.").GetValueOrDefault("tcp") is { } route
                && YamlFile.Text(route) != "tcp" && !(YamlFile.Text(route) == "tor" && tcp == TcpRoute.Tor))
            {
                throw file.Error(route, "one server cannot have a route of its own. Set [connections] tcp = tor for all, or the node would reveal its address.");
            }

            var server = new StorageAnnouncement(id, JsonElement.Parse(file.ToJson(body)!.ToJsonString()));
            servers.Add(server.Problem is null ? server : throw file.Error(body, $"{server.Problem}."));
        }

        return servers;
    }
}
