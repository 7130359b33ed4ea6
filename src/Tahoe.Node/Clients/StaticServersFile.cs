using System.Text.Json;
using System.Text.Json.Nodes;
using Tahoe.Core.Announcements;
using Tahoe.Node.Connections;
using Tahoe.Node.Directories;
using Tahoe.Node.Files;

namespace Tahoe.Node.Clients;

/// <summary>The servers that a client uses with no introducer.</summary>
internal static class StaticServersFile
{
    public const string Name = "private/servers.yaml";

    /// <summary>A whole file that names one server.</summary>
    public static string Render(string id, string nickname, JsonObject details)
    {
        var fields = new JsonObject(details.Select(field => KeyValuePair.Create(field.Key, field.Value?.DeepClone())).Prepend(new("nickname", nickname)));
        return YamlFile.Format(new JsonObject { ["storage"] = new JsonObject { [id] = new JsonObject { ["ann"] = fields } } });
    }

    public static List<StorageAnnouncement> Load(NodeDirectory directory, TcpRoute tcp = TcpRoute.Direct)
    {
        var file = YamlFile.Read(directory.PathOf(Name));
        List<StorageAnnouncement> servers = [];
        foreach (var (id, entry) in file.Section("storage"))
        {
            var expectation = "each server needs an indented 'ann:' with the fields of its announcement below it.";
            var fields = file.Fields(entry, expectation);
            if (fields.GetValueOrDefault("ann") is not { } body || file.Mapping(body, expectation).Count == 0 || fields.Keys.Except(["ann", "connections"]).Any())
            {
                throw file.Error(entry, expectation);
            }

            if (file.Fields(fields.GetValueOrDefault("connections"), "expected 'tcp: tcp'.").GetValueOrDefault("tcp") is { } route
                && YamlFile.Text(route)?.ToLowerInvariant() is not "tcp" and var way && !(way == "tor" && tcp == TcpRoute.Tor))
            {
                throw file.Error(route, "one server cannot have a route of its own. Set [connections] tcp = tor for all, or the node would reveal its address.");
            }

            var announced = new JsonObject(file.Fields(body, expectation)
                .Select(field => KeyValuePair.Create(field.Key.Replace("-furl", "-FURL").Replace("-nurl", "-NURL"), file.ToJson(field.Value))));
            var server = new StorageAnnouncement(id, JsonElement.Parse(announced.ToJsonString()));
            servers.Add(server.Problem is null ? server : throw file.Error(body, $"{server.Problem}."));
        }

        return servers;
    }
}
