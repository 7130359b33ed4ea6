using System.Diagnostics;
using Tahoe.Cli.Nodes;
using Tahoe.Node.Directories;

namespace Tahoe.Cli.LocalGrids;

/// <summary>A child `tahoe run`. It stops when its standard input ends, so it cannot outlive this process even after a kill.</summary>
internal sealed class NodeProcess : IAsyncDisposable
{
    private static readonly TimeSpan StopLimit = TimeSpan.FromSeconds(15);

    private readonly Process process;
    private readonly TimeProvider clock;
    private readonly TaskCompletionSource<bool> ready = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public NodeProcess(NodeDirectory directory, IEnumerable<KeyValuePair<string, string>> environment, TimeProvider clock)
    {
        this.clock = clock;
        Name = Path.GetFileName(directory.Root);
        var command = RunCommand.For(directory);
        var start = new ProcessStartInfo(command[0], command[1..])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach (var (name, value) in environment)
        {
            start.Environment[name] = value;
        }

        process = Process.Start(start)!;
        process.OutputDataReceived += (_, line) =>
        {
            if (line.Data is null || RunCommand.IsReadyLine(line.Data))
            {
                ready.TrySetResult(line.Data is not null);
            }
        };
        process.ErrorDataReceived += (_, line) =>
        {
            if (line.Data is not null)
            {
                Console.Error.WriteLine($"{Name}: {line.Data}");
            }
        };
        process.BeginOutputReadLine();
        process.BeginErrorReadLine();
        Exited = process.WaitForExitAsync();
    }

    public string Name { get; }

    /// <summary>False if the node ended before it ran.</summary>
    public Task<bool> Ready => ready.Task;

    public Task Exited { get; }

    public async ValueTask DisposeAsync()
    {
        process.StandardInput.Close();
        try
        {
            await Exited.WaitAsync(StopLimit, clock);
        }
        catch (TimeoutException)
        {
            process.Kill();
            await Exited;
        }

        process.Dispose();
    }
}
