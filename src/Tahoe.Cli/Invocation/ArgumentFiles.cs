using Tahoe.Cli.LocalFiles;
using Tahoe.Node.Directories;
using Tahoe.Node.Files;

namespace Tahoe.Cli.Invocation;

/// <summary>Replaces @FILE by that file's lines, so that caps need not show in the list of processes.</summary>
internal static class ArgumentFiles
{
    private const int MaxBytes = 16 << 20;

    private static bool inputTaken;

    public static string[] Expand(string[] arguments)
    {
        var expanded = new List<string>();
        foreach (var argument in arguments)
        {
            expanded.AddRange(argument switch
            {
                ['@', '@', ..] => [argument[1..]],

                // Were it dropped, the argument before it might be taken for the target.
                ['@', .. var name] => LinesOf(name, "For an argument that starts with @, write @@.") is { Length: > 0 } lines
                    ? lines
                    : throw new CommandException($"There is no argument in {Shown(name)}."),
                _ => [argument],
            });
        }

        return [.. expanded];
    }

    /// <summary>Reads a file or a pipe of text. Blank lines, and the spaces that nobody sees at the end of one, are left out.</summary>
    /// <param name="name">Empty for standard input.</param>
    /// <param name="advice">Ends the message if the file cannot be read.</param>
    public static string[] LinesOf(string name, string advice = "")
    {
        var shown = Shown(name);
        try
        {
            using var source = name is "" or "/dev/stdin" ? TakeStandardInput() : LocalFile.Open(NodeDirectory.ExpandHome(name), FileAccess.Read);
            var bytes = GC.AllocateUninitializedArray<byte>(MaxBytes + 1);
            var length = source.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false);
            return length > MaxBytes
                ? throw new CommandException($"{shown} is larger than {MaxBytes >> 20} MiB.")
                : [.. TextFile.Decode(bytes.AsSpan(0, length), shown).Split('\n').Select(line => line.TrimEnd()).Where(line => line != "")];
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new CommandException($"Cannot read {shown}: {(Directory.Exists(name) ? "It is a directory." : error.Message)} {advice}".TrimEnd());
        }
    }

    /// <summary>A second reader would find it empty, and might store that nothing over a file.</summary>
    public static Stream TakeStandardInput() => Interlocked.Exchange(ref inputTaken, true)
        ? throw new CommandException("Standard input can be read only once, and @ has read it.")
        : Console.OpenStandardInput();

    private static string Shown(string name) => name == "" ? "standard input" : name;
}
