using System.Globalization;
using System.Text.Json.Nodes;
using Tahoe.Cli.Terminal;

namespace Tahoe.Cli.Accounts;

/// <summary>Writes rows for people, spreadsheets or programs. A cell is a string, a long, an enum or null, and a string always stays text.</summary>
internal static class Report
{
    public static string? Size(long? bytes) => bytes is null ? null : Amounts.Bytes(bytes);

    public static void WriteTable(TextWriter output, string[] headings, IEnumerable<object?[]> rows)
    {
        List<string[]> lines = [headings, .. rows.Select(row => Array.ConvertAll(row, cell => cell is null ? "-" : Quoting.QuotedIfNeeded(Text(cell))))];
        var widths = headings.Select((_, column) => lines.Max(cells => Quoting.Width(cells[column]))).ToList();
        lines.ForEach(cells => output.WriteLine(string.Join("  ", cells.Select((cell, column) => cell + Quoting.Padding(cell, widths[column]))).TrimEnd()));
    }

    public static void WriteCsv(TextWriter output, string[] names, IEnumerable<object?[]> rows)
    {
        foreach (var row in rows.Prepend(names))
        {
            output.WriteLine(string.Join(',', row.Select(cell => cell is string text ? CsvText(text) : Text(cell))));
        }
    }

    public static void WriteJson(TextWriter output, string[] names, IEnumerable<object?[]> rows) => output.WriteLine(new JsonArray(
    [
        .. rows.Select(row => new JsonObject(names.Zip(row, (name, cell) => KeyValuePair.Create<string, JsonNode?>(name, cell switch
        {
            null => null,
            long number => JsonValue.Create(number),
            _ => JsonValue.Create(Text(cell)),
        })))),
    ]).ToJsonString(new() { WriteIndented = true }));

    private static string Text(object? cell) => cell is Enum ? $"{cell}".ToLowerInvariant() : Convert.ToString(cell, CultureInfo.InvariantCulture) ?? "";

    // A spreadsheet runs a cell that starts like a formula, even in quotes, and some split cells at semicolons.
    private static string CsvText(string text)
    {
        var inert = text.TrimStart() is ['=' or '+' or '-' or '@' or '＝' or '＋' or '－' or '＠', ..] ? $"'{text}" : text;
        return inert.All(letter => char.IsAsciiLetterOrDigit(letter) || letter is '.' or '_' or '-') ? inert : $"\"{inert.Replace("\"", "\"\"")}\"";
    }
}
