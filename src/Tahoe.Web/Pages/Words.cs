using System.Globalization;

namespace Tahoe.Web.Pages;

/// <summary>Amounts, short enough for a table.</summary>
internal static class Words
{
    public const string Nothing = "–";

    // A store without a limit reports about 2^62 bytes.
    private const double Boundless = 1e18;

    public static string Bytes(double? count)
    {
        if (count is not { } value || double.IsNaN(value))
        {
            return Nothing;
        }

        var power = 0;
        for (; Math.Abs(value) >= 999.5 && power < 6; power++)
        {
            value /= 1000;
        }

        return power == 0 ? $"{Number(value, "0")} B" : $"{Rounded(value)} {"kMGTPE"[power - 1]}B";
    }

    public static string Room(double? count) => count >= Boundless ? "No limit" : Bytes(count);

    public static string Number(double? value, string format = "N0") =>
        value is { } known && double.IsFinite(known) ? known.ToString(format, CultureInfo.InvariantCulture) : Nothing;

    public static string Rounded(double value) => Number(value, Math.Abs(value) switch { < 1 => "0.##", < 99.95 => "0.#", _ => "N0" });

    public static string Count(long count, string noun, string? plural = null) => $"{Number(count)} {(count == 1 ? noun : plural ?? noun + "s")}";

    public static string Percent(double fraction) => $"{Number(Math.Floor(100 * fraction))}%";

    public static string Seconds(double seconds) =>
        double.IsNaN(seconds) ? Nothing : seconds < 1 ? $"{Rounded(1000 * seconds)} ms" : seconds < 60 ? $"{Rounded(seconds)} s" : Span(TimeSpan.FromSeconds(seconds));

    public static string Span(TimeSpan span) => span switch
    {
        { TotalMinutes: < 1 } => $"{span.Seconds} s",
        { TotalHours: < 2 } => $"{(int)span.TotalMinutes} min",
        { TotalDays: < 2 } => $"{(int)span.TotalHours} h",
        { TotalDays: < 730 } => $"{span.Days} days",
        _ => $"{span.Days / 365} years",
    };

    /// <summary>Enough of a server's id, a tub id or a storage index to tell it from others.</summary>
    public static string ShortId(string id) => id.StartsWith("v0-", StringComparison.Ordinal) ? id[3..Math.Min(id.Length, 11)] : id.Length is 26 or 32 ? id[..8] : id;
}
