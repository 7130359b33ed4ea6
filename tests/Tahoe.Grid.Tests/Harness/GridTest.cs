using System.Diagnostics;

namespace Tahoe.Grid.Tests.Harness;

/// <summary>A base class that gives each test an empty grid of its own.</summary>
public abstract class GridTest : IAsyncDisposable
{
    internal TestGrid Grid { get; } = new();

    public ValueTask DisposeAsync()
    {
        GC.SuppressFinalize(this);
        return Grid.DisposeAsync();
    }

    /// <returns>The output of a script that must succeed in the grid's directory.</returns>
    protected async Task<string> ShellAsync(string script)
    {
        await using var shell = new RunningProcess(new ProcessStartInfo("sh", ["-ec", script]) { WorkingDirectory = Grid.Root });
        return (await shell.ExitAsync()).Succeeded().Output;
    }
}
