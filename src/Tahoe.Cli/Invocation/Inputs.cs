namespace Tahoe.Cli.Invocation;

/// <summary>Turns what the user typed or piped in into values.</summary>
internal static class Inputs
{
    private const int MaxLength = 64 * 1024;

    /// <param name="what">Names the value at the start of the message.</param>
    public static T Read<T>(string what, string text, Func<string, T> parse)
    {
        try
        {
            return parse(text);
        }
        catch (FormatException error)
        {
            throw new CommandException($"{what} cannot be used. {error.Message}");
        }
    }

    /// <summary>Reads a short text from a file, or from standard input for null or '-'. A terminal gives one line.</summary>
    public static async Task<string> ReadTextAsync(string? path, string prompt, CancellationToken stopping)
    {
        if (path is null or "-" && !Console.IsInputRedirected)
        {
            Console.Error.Write(prompt);
            return await Task.Run(Console.ReadLine, stopping).WaitAsync(stopping) ?? "";
        }

        using var reader = new StreamReader(path is null or "-" ? Console.OpenStandardInput() : File.OpenRead(path));
        var buffer = new char[MaxLength];
        return new(buffer, 0, await reader.ReadBlockAsync(buffer, stopping).AsTask().WaitAsync(stopping));
    }
}
