using System.Text.Json;
using System.Text.Json.Nodes;
using Tahoe.Cli.Invocation;
using Tahoe.Node.Directories;

namespace Tahoe.Cli.Containers;

/// <summary>The files that make a node who it is, as one JSON document that fits in a Secret.</summary>
internal static class SavedIdentity
{
    private const int Version = 1;
    private const string Certificate = "private/node.pem";

    // The certificate comes last: until it is written, an interrupted restoration starts over.
    private static readonly string[] Files =
    [
        "private/node.privkey", "private/storage.furl", "private/admin.furl", "permutation-seed", "private/secret", "private/convergence", "private/helper.furl",
        NodeDirectory.IntroducerFurlFile, ContainerRole.GathererFurlFile, Certificate,
    ];

    private static readonly string[] SignsOfService = ["store.claimed", "permutation-seed", "storage/shares", NodeDirectory.LogPortFile];

    public static string Save(NodeDirectory directory)
    {
        var files = new JsonObject(Files.Select(name => KeyValuePair.Create(name, (JsonNode?)directory.Read(name))).Where(file => file.Value is not null));
        return files.ContainsKey(Certificate)
            ? new JsonObject { ["version"] = Version, ["files"] = files }.ToJsonString()
            : throw new CommandException($"{directory.Root} has no identity: no node has run there.");
    }

    /// <summary>Never replaces an identity that others may know.</summary>
    public static void Restore(string path, NodeDirectory directory, ContainerRole role)
    {
        var saved = Parse(File.ReadAllText(path)) ?? throw new CommandException($"{path} is not what 'tahoe container identity' prints, in version {Version}.");
        var present = directory.Read(Certificate);
        var same = present == saved[Certificate];

        // A server on a new volume makes an identity, and is then refused by its old store. Nobody has heard of that one.
        var neverServed = role.Name == ContainerRole.Server && !SignsOfService.Any(name => Path.Exists(directory.PathOf(name)));
        if (present is not null && !same && !neverServed)
        {
            throw new CommandException($"{directory.Root} already has another identity than {path}. Nothing was changed.");
        }

        foreach (var name in Files.Where(name => saved.ContainsKey(name) && (!same || directory.Read(name) is null)))
        {
            directory.Write(name, saved[name]);
        }
    }

    private static Dictionary<string, string>? Parse(string text)
    {
        try
        {
            return JsonNode.Parse(text) is { } document && (int?)document["version"] == Version
                && document["files"]?.AsObject().ToDictionary(file => file.Key, file => (string?)file.Value ?? throw new FormatException()) is { } files
                && files.ContainsKey(Certificate) ? files : null;
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or FormatException or ArgumentException)
        {
            return null;
        }
    }
}
