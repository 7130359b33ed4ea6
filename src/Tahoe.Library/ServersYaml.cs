using System.Text.Json;
using System.Text.Json.Nodes;
using Tahoe.Core.Announcements;
using Tahoe.Library.Yaml;

namespace Tahoe.Library;

/// <summary>The form of a node's <c>private/servers.yaml</c>, which is also what <c>tahoe account add</c> prints.</summary>
public static class ServersYaml
{
    /// <exception cref="FormatException">The message names the line, and quotes no value.</exception>
    public static IReadOnlyList<StorageAnnouncement> Parse(string text) =>
        Read(YamlFile.Parse(text, "servers.yaml", problem => new FormatException(problem)), allUseTor: false, "Remove 'connections:', and give a Socks5Dialer for all.");

    /// <param name="routeRemedy">What to tell someone who gave one server a route of its own.</param>
    internal static List<StorageAnnouncement> Read(YamlFile file, bool allUseTor, string routeRemedy)
    {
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
                && YamlFile.Text(route)?.ToLowerInvariant() is not "tcp" and var way && !(way == "tor" && allUseTor))
            {
                throw file.Error(route, $"one server cannot have a route of its own. {routeRemedy}");
            }

            var announced = new JsonObject(file.Fields(body, expectation)
                .Select(field => KeyValuePair.Create(field.Key.Replace("-furl", "-FURL").Replace("-nurl", "-NURL"), file.ToJson(field.Value))));
            var server = new StorageAnnouncement(id, JsonElement.Parse(announced.ToJsonString()));
            servers.Add(server.Problem is null ? server : throw file.Error(body, $"{server.Problem}."));
        }

        return servers;
    }
}
