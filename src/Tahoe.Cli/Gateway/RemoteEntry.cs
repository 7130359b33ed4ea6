using System.Text.Json;
using System.Text.Json.Nodes;

namespace Tahoe.Cli.Gateway;

/// <summary>A file, directory or unknown object, as the gateway describes it in JSON.</summary>
internal sealed class RemoteEntry(JsonElement description)
{
    private readonly JsonElement fields = description.GetArrayLength() == 2 ? description[1] : throw new JsonException();

    public bool IsDirectory => description[0].ValueEquals("dirnode");

    public bool IsFile => description[0].ValueEquals("filenode");

    public bool IsMutable => fields.Flag("mutable");

    public string? WriteCap => fields.Text("rw_uri");

    public string? ReadCap => fields.Text("ro_uri");

    public string? BestCap => WriteCap ?? ReadCap;

    public long? Size => (long?)fields.Number("size");

    public JsonObject? Metadata => fields.Field("metadata") is { ValueKind: JsonValueKind.Object } metadata ? JsonObject.Create(metadata) : null;

    /// <summary>When the link was made, in seconds since 1970.</summary>
    public double? Linked => fields.Field("metadata").Field("tahoe").Number("linkcrtime") ?? fields.Field("metadata").Number("ctime");

    /// <summary>Set on the link to a file that was stored compressed.</summary>
    public string? ContentEncoding => fields.Field("metadata").Text(NewLinks.ContentEncodingKey);

    /// <summary>Filled only for a directory that was asked about itself, not for one within a listing.</summary>
    public Dictionary<string, RemoteEntry> Children => field ??= ReadChildren();

    private Dictionary<string, RemoteEntry> ReadChildren()
    {
        var children = new Dictionary<string, RemoteEntry>();
        if (fields.Field("children") is { ValueKind: JsonValueKind.Object } listed)
        {
            foreach (var child in listed.EnumerateObject())
            {
                children[child.Name] = new(child.Value);
            }
        }

        return children;
    }
}
