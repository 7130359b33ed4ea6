using System.CommandLine;
using System.CommandLine.Invocation;
using System.CommandLine.Parsing;
using System.Text.RegularExpressions;
using Tahoe.Core;
using Tahoe.Core.Accounts;
using Tahoe.Core.Shares;
using Tahoe.Node;

namespace Tahoe.Cli.Invocation;

/// <summary>Parses the arguments, runs one command, and turns its failure into a message and an exit code.</summary>
internal static partial class CommandLine
{
    public static Option<string> NodeDirectory { get; } = new("--node-directory", "-d")
    {
        Description = "The node's directory [default: ~/.tahoe].",
        HelpName = "DIR",
        Recursive = true,
    };

    public static Option<bool> Quiet { get; } = new("--quiet", "-q") { Description = "Print nothing but errors.", Arity = ArgumentArity.Zero, Recursive = true };

    public static async Task<int> RunAsync(string[] arguments, Command[] commands)
    {
        try
        {
            return await ParseAndRunAsync(ArgumentFiles.Expand(arguments), commands);
        }
        catch (Exception error) when (error is CommandException or NodeException or AccountException or StorageServerException or IOException or UnauthorizedAccessException)
        {
            return Fail(error.Message, (error as CommandException)?.ExitCode ?? 1);
        }
    }

    public static Node.Directories.NodeDirectory DirectoryOf(ParseResult line) => line.GetValue(NodeDirectory) is { } path ? new(path) : Node.Directories.NodeDirectory.Default;

    /// <summary>A cap typed in place of a file name would come back in a message.</summary>
    public static string WithoutCaps(string message) => Authority().Replace(message, "...");

    private static async Task<int> ParseAndRunAsync(string[] arguments, Command[] commands)
    {
        var root = new RootCommand("A Tahoe-LAFS storage server, client and introducer.") { NodeDirectory, Quiet };
        var version = root.Options.OfType<VersionOption>().Single();
        version.Aliases.Add("-V");
        version.Aliases.Add("--version-and-path");
        version.Action = new PrintVersion();
        Array.ForEach(commands, root.Subcommands.Add);

        var configuration = new ParserConfiguration { ResponseFileTokenReplacer = null };
        var line = root.Parse(SeparateEmptyValues(arguments), configuration);
        if (UsageError(line, arguments) is not null)
        {
            arguments = Unabbreviated(arguments, [.. root.Options, .. line.CommandResult.Command.Options]);
            line = root.Parse(SeparateEmptyValues(arguments), configuration);
        }

        if (arguments.Length > 0 && UsageError(line, arguments) is { } problem)
        {
            var command = "";
            for (var result = line.CommandResult; result.Parent is CommandResult parent; result = parent)
            {
                command = $"{result.Command.Name} {command}";
            }

            return Fail($"{problem} See 'tahoe {command}--help'.", 1);
        }

        using var signals = new StopSignals();
        try
        {
            return await line.InvokeAsync(new() { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null }, signals.Stopping);
        }
        catch (OperationCanceledException) when (signals.Stopping.IsCancellationRequested)
        {
            return signals.ExitCode;
        }
    }

    private static int Fail(string message, int exitCode)
    {
        Console.Error.WriteLine($"tahoe: {WithoutCaps(message)}");
        return exitCode;
    }

    // The parser would take the next argument as the value of "--nickname=".
    private static string[] SeparateEmptyValues(string[] arguments) =>
    [
        .. arguments.TakeWhile(argument => argument != "--").SelectMany(argument =>
            argument is ['-', '-', ..] && argument.IndexOf('=') == argument.Length - 1 ? [argument[..^1], ""] : new[] { argument }),
        .. arguments.SkipWhile(argument => argument != "--"),
    ];

    // Python Tahoe takes any beginning of a long option that fits no other.
    private static string[] Unabbreviated(string[] arguments, Option[] options) =>
    [
        .. arguments.TakeWhile(argument => argument != "--").Select(argument =>
            argument.Split('=')[0] is ['-', '-', ..] start
            && options.Select(option => option.Name).Where(name => name.StartsWith(start, StringComparison.Ordinal)).Distinct().ToArray() is [var full]
                ? full + argument[start.Length..]
                : argument),
        .. arguments.SkipWhile(argument => argument != "--"),
    ];

    private static string? UsageError(ParseResult line, string[] arguments)
    {
        // The parser would take a mistyped option for a file name.
        var operands = line.CommandResult.Children.OfType<ArgumentResult>().SelectMany(result => result.Tokens).Select(token => token.Value).ToList();
        var mistyped = operands.Concat(line.UnmatchedTokens).Except(arguments.SkipWhile(argument => argument != "--")).FirstOrDefault(word => word is ['-', _, ..]);
        return mistyped is not null ? $"Unknown option {mistyped.Split('=')[0]}."
            : line.Errors.Count > 0 ? line.Errors[^1].Message
            : null;
    }

    [GeneratedRegex(@"(?<=URI:[\w-]+:|pb://|priv-v0-)(?!TUBID@)[^\s']+")]
    private static partial Regex Authority();

    private sealed class PrintVersion : SynchronousCommandLineAction
    {
        public override bool ClearsParseErrors => true;

        public override int Invoke(ParseResult parseResult)
        {
            Console.WriteLine(Product.FullVersion);
            return 0;
        }
    }
}
