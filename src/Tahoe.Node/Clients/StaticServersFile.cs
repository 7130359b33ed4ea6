using System.Text.Json.Nodes;
using Tahoe.Core.Announcements;
using Tahoe.Library;
using Tahoe.Library.Yaml;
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

    public static List<StorageAnnouncement> Load(NodeDirectory directory, TcpRoute tcp = TcpRoute.Direct) => ServersYaml.Read(
        YamlFiles.Read(directory.PathOf(Name)), allUseTor: tcp == TcpRoute.Tor, "Set [connections] tcp = tor for all, or the node would reveal its address.");
}
