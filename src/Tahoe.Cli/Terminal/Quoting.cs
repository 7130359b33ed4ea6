using System.Text;

namespace Tahoe.Cli.Terminal;

/// <summary>Shows names as Python Tahoe does: in 'single quotes' they stand for themselves, in "double quotes" they hold escapes.</summary>
internal static class Quoting
{
    /// <summary>Orders names by code point, where ordinal order would go by UTF-16 unit.</summary>
    public static int Compare(string left, string right)
    {
        var common = left.AsSpan().CommonPrefixLength(right);
        return common == left.Length || common == right.Length ? left.Length - right.Length : Weight(left[common]) - Weight(right[common]);

        static int Weight(char unit) => char.IsSurrogate(unit) ? unit + 0x10000 : unit;
    }

    /// <summary>The length in code points, by which columns are aligned.</summary>
    public static int Width(string text)
    {
        var width = 0;
        foreach (var unit in text)
        {
            width += char.IsLowSurrogate(unit) ? 0 : 1;
        }

        return width;
    }

    public static string Padding(string text, int width) => new(' ', Math.Max(0, width - Width(text)));

    public static string Quoted(string text) => IsPlain(text) ? $"'{text}'" : Escaped(text);

    public static string QuotedIfNeeded(string text) => IsPlain(text) && !text.StartsWith('"') ? text : Quoted(text);

    private static bool IsPlain(string text) => text.All(unit => unit != '\'' && IsPrintable(unit));

    private static bool IsPrintable(int point) => point is (>= 0x20 and <= 0x7E) or (>= 0xA0 and <= 0xD7FF) or (>= 0xE000 and <= 0xFDCF) or (>= 0xFDF0 and <= 0xFFFC);

    private static string Escaped(string text)
    {
        var escaped = new StringBuilder("\"");
        foreach (var rune in text.EnumerateRunes())
        {
            escaped.Append(rune.Value switch
            {
                '"' or '$' or '`' or '\\' => $"\\{rune}",
                var point when IsPrintable(point) => rune.ToString(),
                <= 0xFF => $"\\x{rune.Value:x2}",
                <= 0xFFFF => $"\\u{rune.Value:x4}",
                _ => $"\\U{rune.Value:x8}",
            });
        }

        return escaped.Append('"').ToString();
    }
}
