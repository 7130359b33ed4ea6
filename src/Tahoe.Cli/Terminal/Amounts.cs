namespace Tahoe.Cli.Terminal;

/// <summary>Sizes and durations for people, rounded as Python Tahoe rounds them.</summary>
internal static class Amounts
{
    private const int Hour = 3600;
    private const int Day = 24 * Hour;
    private const int Month = 30 * Day;
    private const int Year = 365 * Day;

    public static string Bytes(double? count, bool binary = false)
    {
        if (count is not (>= 1024 and var bytes))
        {
            return count is null ? "unknown" : $"{(long)count} B";
        }

        var step = binary ? 1024 : 1000;
        var power = Enumerable.Range(1, 5).FirstOrDefault(candidate => bytes < Math.Pow(step, candidate + 1), 6);
        return $"{bytes / Math.Pow(step, power):F2} {"kMGTPE"[power - 1]}{(binary ? "iB" : "B")}";
    }

    public static string Duration(double seconds)
    {
        var (length, unit) = seconds switch
        {
            < 120 => (1, "second"),
            < 3 * Hour => (60, "minute"),
            < 2 * Day => (Hour, "hour"),
            < 2 * Month => (Day, "day"),
            < 4 * Year => (Month, "month"),
            _ => (Year, "year"),
        };
        var count = (long)(seconds / length);
        return $"{count} {unit}{(count == 1 ? "" : "s")}";
    }
}
