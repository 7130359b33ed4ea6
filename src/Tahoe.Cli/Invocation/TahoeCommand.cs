using System.CommandLine;

namespace Tahoe.Cli.Invocation;

/// <summary>A command of `tahoe`. Derive from this, and list the new class in Program.cs.</summary>
internal abstract class TahoeCommand : Command
{
    protected TahoeCommand(string name, string description)
        : base(name, description) => SetAction(RunAsync);

    /// <param name="stopping">Cancelled by Ctrl-C or SIGTERM.</param>
    /// <returns>The exit code.</returns>
    protected abstract Task<int> RunAsync(ParseResult line, CancellationToken stopping);

    protected Option<T> Declare<T>(Option<T> option)
    {
        Options.Add(option);
        return option;
    }

    protected Argument<T> Declare<T>(Argument<T> argument)
    {
        Arguments.Add(argument);
        return argument;
    }

    protected Option<bool> DeclareFlag(string name, string description, params string[] aliases) =>
        Declare(new Option<bool>(name, aliases) { Description = description, Arity = ArgumentArity.Zero });

    protected Argument<string> DeclareRequired(string name, string description) => Declare(new Argument<string>(name) { Description = description });

    protected Argument<string?> DeclareOptional(string name, string description) =>
        Declare(new Argument<string?>(name) { Description = description, Arity = ArgumentArity.ZeroOrOne });

    /// <summary>Standard output, unless --quiet was given.</summary>
    protected static TextWriter Output(ParseResult line) => line.GetValue(CommandLine.Quiet) ? TextWriter.Null : Console.Out;
}
