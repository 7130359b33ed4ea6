using System.Globalization;
using System.Text.RegularExpressions;

namespace Tahoe.Node.Configuration;

/// <param name="Accepted">Completes the sentence "The key must be ...".</param>
/// <param name="Parse">Throws <see cref="FormatException"/> or <see cref="OverflowException"/> to refuse.</param>
internal sealed record ValueForm<T>(string Accepted, Func<string, T> Parse);

/// <summary>The forms that many settings share.</summary>
internal static partial class ValueForm
{
    public static ValueForm<string> Text { get; } = new("text", text => text);

    public static ValueForm<string> Path { get; } = new("a path", text =>
        // Taken literally, quotes or a trailing comment would name a new, empty directory.
        text.Contains('\n') || text[0] is '"' or '\'' or '“' || TrailingComment().IsMatch(text) ? throw new FormatException() : text);

    public static ValueForm<IReadOnlyList<string>> List { get; } = new("names with commas between them", text =>
        SplitList(text) is var names && names.Any(name => name[0] is '"' or '\'' or '“' || TrailingComment().IsMatch(name)) ? throw new FormatException() : names);

    public static ValueForm<bool> Boolean { get; } = new("true or false (or yes, no, on, off, 1, 0)", text => text.ToLowerInvariant() switch
    {
        "true" or "yes" or "on" or "1" => true,
        "false" or "no" or "off" or "0" => false,
        _ => throw new FormatException(),
    });

    public static ValueForm<long> Size { get; } = new("a size such as 100MB, 2G, 1.5TiB or 4096", ParseSize);

    public static ValueForm<TimeSpan> Duration { get; } = new("a duration such as 90 seconds, 12 hours, 7 days, 2 months or 1 year", ParseDuration);

    /// <summary>Midnight UTC at the start of the day.</summary>
    public static ValueForm<DateTimeOffset> Date { get; } = new("a date such as 2025-01-31", text =>
        DateTimeOffset.ParseExact(text, "yyyy-MM-dd", CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal));

    public static ValueForm<int> Integer(int least, int most) => new($"a whole number from {least} to {most}", text =>
        int.Parse(text, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture) is var number && number >= least && number <= most
            ? number
            : throw new FormatException());

    public static ValueForm<T> Choice<T>(params (string Word, T Value)[] choices) =>
        new($"one of {string.Join(", ", choices.Select(choice => choice.Word))}", text =>
            Array.FindIndex(choices, choice => choice.Word.Equals(text, StringComparison.OrdinalIgnoreCase)) is >= 0 and var found
                ? choices[found].Value
                : throw new FormatException());

    /// <summary>The same form, for a setting whose absence means something of its own.</summary>
    public static ValueForm<T?> Optional<T>(this ValueForm<T> form)
        where T : struct => new(form.Accepted, text => form.Parse(text));

    public static string[] SplitList(string text) => text.Split([',', '\n'], StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);

    private static long ParseSize(string text)
    {
        var match = SizePattern().Match(text.ToUpperInvariant());
        var (number, prefix) = (match.Groups["number"].Value, match.Groups["prefix"].Value);
        var size = decimal.Parse(number, NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture);
        for (var power = prefix == "" ? 0 : "KMGTPE".IndexOf(prefix[0]) + 1; power > 0; power--)
        {
            size *= match.Groups["binary"].Success ? 1024 : 1000;
        }

        return prefix == "" && number.Contains('.') ? throw new FormatException() : (long)size;
    }

    private static TimeSpan ParseDuration(string text)
    {
        var match = DurationPattern().Match(text.ToLowerInvariant());
        var unit = match.Groups["unit"].Value switch
        {
            "s" or "sec" or "second" => TimeSpan.FromSeconds(1),
            "min" or "minute" => TimeSpan.FromMinutes(1),
            "h" or "hour" => TimeSpan.FromHours(1),
            "d" or "day" => TimeSpan.FromDays(1),
            "week" => TimeSpan.FromDays(7),
            // Python Tahoe's month and year.
            "mo" or "month" => TimeSpan.FromDays(31),
            "year" => TimeSpan.FromDays(365),
            _ => throw new FormatException(),
        };
        return unit * int.Parse(match.Groups["number"].Value, CultureInfo.InvariantCulture);
    }

    // Three decimals are refused: 1.000 is a thousand in much of the world.
    [GeneratedRegex(@"^(?<number>[0-9]+(\.[0-9]{1,2})?)\p{Zs}*(?<prefix>[KMGTPE])?(?<binary>I)?B?$")]
    private static partial Regex SizePattern();

    [GeneratedRegex(@"^(?<number>[0-9]+)\p{Zs}*(?<unit>[a-z]+?)s?$")]
    private static partial Regex DurationPattern();

    [GeneratedRegex(@"\s[#;]")]
    private static partial Regex TrailingComment();
}
