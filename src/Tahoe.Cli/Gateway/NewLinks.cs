using System.Text.Json.Nodes;

namespace Tahoe.Cli.Gateway;

/// <summary>Children to put into a directory with one request.</summary>
internal sealed class NewLinks
{
    public const string ContentEncodingKey = "content-encoding";

    private readonly JsonObject children = [];

    public int Count => children.Count;

    public NewLinks Add(string name, bool isDirectory, string? writeCap, string? readCap, JsonObject? metadata = null)
    {
        var fields = new JsonObject { ["rw_uri"] = writeCap, ["ro_uri"] = readCap, ["metadata"] = metadata };
        foreach (var absent in fields.Where(field => field.Value is null).ToList())
        {
            fields.Remove(absent.Key);
        }

        lock (children)
        {
            children[name] = new JsonArray(JsonValue.Create(isDirectory ? "dirnode" : "filenode"), fields);
        }

        return this;
    }

    public StringContent ToContent() => new(children.ToJsonString(), null, "application/json");
}
