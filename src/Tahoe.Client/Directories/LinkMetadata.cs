using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using System.Text.Unicode;

namespace Tahoe.Client.Directories;

/// <summary>The JSON object on a link. It stays text, so numbers of any size or precision survive.</summary>
public sealed partial class LinkMetadata
{
    public const int MaxDepth = 500;

    private const string SystemKey = "tahoe", CreatedKey = "linkcrtime", ModifiedKey = "linkmotime", EncodingKey = "content-encoding";

    private readonly ReadOnlyMemory<byte> stored;
    private ReadOnlyMemory<byte>? readable;

    internal LinkMetadata(ReadOnlyMemory<byte> stored) => this.stored = stored;

    public static LinkMetadata Empty { get; } = new("{}"u8.ToArray());

    /// <summary>Always one valid JSON object, in UTF-8, whatever the directory's writer stored.</summary>
    public ReadOnlyMemory<byte> Json => readable ??= IsObject(stored.Span) ? stored : Mend(stored.Span);

    /// <summary>Whether the file was stored with <c>Content-Encoding: gzip</c>.</summary>
    public bool IsGzipped => Json.Span.IndexOf("gzip"u8) >= 0 && SaysGzip(Parse());

    /// <summary>When the link was last set. Null unless its writer left a time that makes sense.</summary>
    public DateTimeOffset? LinkedAt => Parse() is var all && (Member(Member(all, SystemKey), ModifiedKey) ?? Member(all, "mtime")) is { ValueKind: JsonValueKind.Number } number
        && number.TryGetDouble(out var seconds) && seconds is >= 0 and < 1e11 ? DateTimeOffset.UnixEpoch.AddSeconds(seconds) : null;

    /// <summary>Whether the link is to hold no write cap.</summary>
    internal bool ForbidsWriting => Json.Span.IndexOf("no-write"u8) >= 0 && Member(Parse(), "no-write") is { } value
        && value.GetRawText() is not ("false" or "null" or "0" or "0.0" or "\"\"" or "[]" or "{}");

    /// <exception cref="FormatException">The value is not an object.</exception>
    public static LinkMetadata From(JsonElement value) => value.ValueKind == JsonValueKind.Object
        ? new(Encoding.ASCII.GetBytes(PythonJson.Format(value)))
        : throw new FormatException("Metadata must be a JSON object.");

    public JsonElement Parse() => JsonElement.Parse(Json.Span, new() { MaxDepth = MaxDepth });

    /// <summary>The metadata of a link that is set now. Only this method writes under "tahoe".</summary>
    /// <param name="previous">That of the link being replaced, or <see cref="Empty"/>.</param>
    /// <param name="gzipped">Null leaves the note on compression as it is.</param>
    internal LinkMetadata Stamped(LinkMetadata previous, bool? gzipped, DateTimeOffset now)
    {
        var (given, old) = (Parse(), previous.Parse());
        var time = ((now - DateTimeOffset.UnixEpoch).Ticks / TimeSpan.TicksPerMicrosecond / 1e6m).ToString("0.0#####", CultureInfo.InvariantCulture);
        var oldSystem = Member(old, SystemKey);
        var system = MembersOf(oldSystem).Where(member => !Is(member, ModifiedKey)).Select(PythonJson.Format).ToList();
        if (Member(oldSystem, CreatedKey) is null)
        {
            // Links from before Tahoe-LAFS 1.4 have their creation time under "ctime".
            system.Add($"\"{CreatedKey}\": {(Member(old, "ctime") is { ValueKind: not JsonValueKind.Null } created ? PythonJson.Format(created) : time)}");
        }

        system.Add($"\"{ModifiedKey}\": {time}");
        var dropNote = gzipped is true || (gzipped is false && SaysGzip(given));
        var members = MembersOf(given).Where(member => !Is(member, SystemKey) && !(dropNote && Is(member, EncodingKey))).Select(PythonJson.Format).ToList();
        if (gzipped is true)
        {
            members.Add($"\"{EncodingKey}\": \"gzip\"");
        }

        members.Add($"\"{SystemKey}\": {PythonJson.Object(system)}");
        return new(Encoding.ASCII.GetBytes(PythonJson.Object(members)));
    }

    private static bool SaysGzip(JsonElement metadata) => Member(metadata, EncodingKey)?.GetRawText() == "\"gzip\"";

    // Compared as written: the framework's comparison throws on a key with half a surrogate pair.
    private static bool Is(JsonProperty member, string key) => Ascii.Equals(JsonMarshal.GetRawUtf8PropertyName(member), key);

    private static List<JsonProperty> MembersOf(JsonElement? value) => value is { ValueKind: JsonValueKind.Object } found ? [.. found.EnumerateObject()] : [];

    private static JsonElement? Member(JsonElement? value, string key) =>
        MembersOf(value).Where(member => Is(member, key)).Select(member => (JsonElement?)member.Value).LastOrDefault();

    private static bool IsObject(ReadOnlySpan<byte> json)
    {
        try
        {
            var reader = new Utf8JsonReader(json, new JsonReaderOptions { MaxDepth = MaxDepth });
            return Utf8.IsValid(json) && reader.Read() && reader.TokenType == JsonTokenType.StartObject && reader.TrySkip() && !reader.Read();
        }
        catch (JsonException)
        {
            return false;
        }
    }

    // Python writes NaN and Infinity, for which JSON has no words.
    private static ReadOnlyMemory<byte> Mend(ReadOnlySpan<byte> json)
    {
        var mended = Encoding.UTF8.GetBytes(StringOrNonNumber().Replace(Encoding.UTF8.GetString(json), match => match.ValueSpan[0] == '"' ? match.Value : "null"));
        return IsObject(mended) ? mended : Empty.stored;
    }

    [GeneratedRegex("""(?>"(?:[^"\\]|\\.)*"?)|NaN|-?Infinity""")]
    private static partial Regex StringOrNonNumber();
}
