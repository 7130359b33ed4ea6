using System.Text;

namespace Tahoe.Grid.Tests.Harness;

internal sealed record CommandResult(int ExitCode, byte[] OutputBytes, string Errors)
{
    public string Output => Encoding.UTF8.GetString(OutputBytes);

    public CommandResult Succeeded()
    {
        Assert.True(ExitCode == 0, $"Exit code {ExitCode}: {Errors}");
        return this;
    }

    /// <summary>Asserts a failure that is explained in one line, with no stack trace.</summary>
    public string FailedWith(string explanation, int exitCode = 1)
    {
        var line = Assert.Single(Errors.Split('\n', StringSplitOptions.RemoveEmptyEntries));
        Assert.Contains(explanation, line);
        Assert.Equal(exitCode, ExitCode);
        return line;
    }
}
