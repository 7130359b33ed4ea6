using System.Text.Json;
using Tahoe.Client.Directories;
using Tahoe.Web.Errors;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Directories;

/// <summary>Reads a body of the form <c>{"name": ["filenode", {"rw_uri": …, "ro_uri": …, "metadata": {…}}]}</c>.</summary>
internal static class ChildrenJson
{
    public static async Task<List<NewLink>> ReadAsync(WebRequest request)
    {
        var body = request.IsMultipart ? throw WebError.BadRequest("The children go in the body as JSON, not in a form.") : await request.ReadBodyAsync();
        if (body is [])
        {
            return [];
        }

        try
        {
            using var children = JsonDocument.Parse(System.Text.Unicode.Utf8.IsValid(body) ? body : throw new FormatException(), new() { MaxDepth = LinkMetadata.MaxDepth });
            return [.. children.RootElement.EnumerateObject().Select(Parse)];
        }
        catch (JsonException error)
        {
            // The parser's own message may quote a cap.
            throw WebError.BadRequest($"The body is not valid JSON: see line {error.LineNumber + 1}, byte {error.BytePositionInLine + 1}.");
        }
        catch (Exception error) when (error is InvalidOperationException or FormatException)
        {
            throw WebError.BadRequest("The body must be a JSON object, in UTF-8, that maps each name to [type, {rw_uri, ro_uri, metadata}].");
        }
    }

    private static NewLink Parse(JsonProperty child)
    {
        var about = child.Value.GetArrayLength() == 2 ? child.Value[1] : throw new FormatException();
        JsonElement? Field(string name) => about.TryGetProperty(name, out var value) && value.ValueKind != JsonValueKind.Null ? value : null;
        return new(
            child.Name,
            LinkTarget.Parse(child.Name, Field("rw_uri")?.GetString(), Field("ro_uri")?.GetString()),
            Field("metadata") is { } metadata ? LinkMetadata.From(metadata) : null);
    }
}
