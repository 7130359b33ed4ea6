using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;

namespace Tahoe.Client.Directories;

/// <summary>JSON spaced and escaped as Python writes it, so that equal immutable directories get equal caps from either program.</summary>
internal static class PythonJson
{
    private const string ShortEscapes = "\"\\bfnrt", ShortEscaped = "\"\\\b\f\n\r\t";

    public static string Format(JsonElement value) => value.ValueKind switch
    {
        JsonValueKind.Object => Object(value.EnumerateObject().Select(Format)),
        JsonValueKind.Array => $"[{string.Join(", ", value.EnumerateArray().Select(Format))}]",
        JsonValueKind.String => Requote(JsonMarshal.GetRawUtf8Value(value)[1..^1]),
        _ => value.GetRawText(),
    };

    public static string Format(JsonProperty member) => $"{Requote(JsonMarshal.GetRawUtf8PropertyName(member))}: {Format(member.Value)}";

    public static string Object(IEnumerable<string> members) => $"{{{string.Join(", ", members)}}}";

    // Works from the escaped text, because the framework will not unescape half a surrogate pair and Python stores those.
    private static string Requote(ReadOnlySpan<byte> escaped)
    {
        var source = Encoding.UTF8.GetString(escaped);
        var text = new StringBuilder("\"", source.Length + 2);
        for (var position = 0; position < source.Length;)
        {
            var letter = Take(source, ref position);
            _ = ShortEscaped.IndexOf(letter) is >= 0 and var known ? text.Append('\\').Append(ShortEscapes[known])
                : letter is >= ' ' and <= '~' ? text.Append(letter)
                : text.Append(CultureInfo.InvariantCulture, $"\\u{(int)letter:x4}");
        }

        return text.Append('"').ToString();
    }

    private static char Take(string source, ref int position)
    {
        if (source[position++] is not '\\' and var plain)
        {
            return plain;
        }

        if (source[position++] is not 'u' and var escape)
        {
            return escape == '/' ? '/' : ShortEscaped[ShortEscapes.IndexOf(escape)];
        }

        position += 4;
        return (char)ushort.Parse(source.AsSpan(position - 4, 4), NumberStyles.HexNumber, CultureInfo.InvariantCulture);
    }
}
