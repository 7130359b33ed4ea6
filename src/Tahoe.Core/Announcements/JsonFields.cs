using System.Text.Json;

namespace Tahoe.Core.Announcements;

/// <summary>Reads fields that strangers wrote: one of the wrong type counts as absent.</summary>
internal static class JsonFields
{
    public static JsonElement? Field(this JsonElement body, string name, JsonValueKind kind) =>
        body.ValueKind == JsonValueKind.Object && body.TryGetProperty(name, out var value) && value.ValueKind == kind ? value : null;

    public static string? Text(this JsonElement body, string name) => body.Field(name, JsonValueKind.String)?.GetString();
}
