using System.Text.Json;

namespace Tahoe.Cli.Gateway;

/// <summary>Reads the fields that a gateway may leave out. One of another type counts as absent.</summary>
internal static class JsonFields
{
    public static JsonElement Field(this JsonElement parent, string name) =>
        parent.ValueKind == JsonValueKind.Object && parent.TryGetProperty(name, out var value) ? value : default;

    public static string? Text(this JsonElement parent, string name) =>
        parent.Field(name) is { ValueKind: JsonValueKind.String } value && value.GetString() is { Length: > 0 } text ? text : null;

    public static double? Number(this JsonElement parent, string name) => parent.Field(name) is { ValueKind: JsonValueKind.Number } value ? value.GetDouble() : null;

    public static bool Flag(this JsonElement parent, string name) => parent.Field(name).ValueKind == JsonValueKind.True;

    public static JsonElement[] Items(this JsonElement parent, string name) =>
        parent.Field(name) is { ValueKind: JsonValueKind.Array } value ? [.. value.EnumerateArray()] : [];
}
