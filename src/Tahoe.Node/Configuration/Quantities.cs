namespace Tahoe.Node.Configuration;

/// <summary>Reads sizes and times on the command line as tahoe.cfg does. Each throws a <see cref="FormatException"/> that says what it accepts.</summary>
public static class Quantities
{
    public static long Size(string text) => Read(ValueForm.Size, text);

    /// <summary>A date, or a duration from now.</summary>
    public static DateTimeOffset Moment(string text, DateTimeOffset now) => Read(
        new ValueForm<DateTimeOffset>($"{ValueForm.Date.Accepted}, or {ValueForm.Duration.Accepted}", _ => text.Contains('-') ? ValueForm.Date.Parse(text) : now + ValueForm.Duration.Parse(text)),
        text);

    private static T Read<T>(ValueForm<T> form, string text)
    {
        try
        {
            return form.Parse(text.Trim());
        }
        catch (Exception error) when (error is FormatException or OverflowException or ArgumentOutOfRangeException)
        {
            throw new FormatException($"Expected {form.Accepted}.");
        }
    }
}
