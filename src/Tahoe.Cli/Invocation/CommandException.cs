namespace Tahoe.Cli.Invocation;

/// <summary>Ends a command with a message on standard error. The message holds no cap.</summary>
internal class CommandException(string message, int exitCode = 1) : Exception(message)
{
    public int ExitCode => exitCode;
}
