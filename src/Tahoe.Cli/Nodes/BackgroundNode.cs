using System.Diagnostics;
using System.Runtime.InteropServices;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.Terminal;
using Tahoe.Node.Directories;

namespace Tahoe.Cli.Nodes;

/// <summary>Starts and stops a node that outlives the command, as scripts for Tahoe-LAFS before 1.15 expect.</summary>
internal sealed class BackgroundNode(NodeDirectory directory, TextWriter output, TimeProvider clock)
{
    private const string LogFile = "logs/twistd.log";
    private const int Kill = 9;
    private const int Terminate = 15;
    private const int NoSuchProcess = 3;

    // The framework can neither point a child's output at a file nor take it out of the terminal's session.
    private const string Detach = """exec setsid "$@" </dev/null >>"$0" 2>&1""";

    private static readonly TimeSpan StartLimit = TimeSpan.FromMinutes(10);
    private static readonly TimeSpan StopLimit = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(50);

    public async Task StartAsync(CancellationToken stopping)
    {
        output.WriteLine($"STARTING {Quoting.Quoted(directory.Root)}");
        if (!File.Exists(directory.PathOf(NodeDirectory.ConfigurationFile)))
        {
            throw new CommandException($"{directory.Root} is not a node directory: it has no {NodeDirectory.ConfigurationFile}.");
        }

        if (RunLock.Holder(directory) is { } id)
        {
            throw new CommandException($"{directory.Root} is already running, as process {id}.");
        }

        var log = directory.PathOf(LogFile);
        Directory.CreateDirectory(Path.GetDirectoryName(log)!);
        if (File.Exists(log))
        {
            File.Move(log, log + ".1", overwrite: true);
        }

        File.WriteAllBytes(log, []);
        using var process = Process.Start("/bin/sh", ["-c", Detach, log, .. RunCommand.For(directory), "--allow-stdin-close"]);
        if (!await UntilAsync(() => process.HasExited || File.ReadLines(log).Any(RunCommand.IsReadyLine), StartLimit, stopping))
        {
            throw new CommandException($"The node, process {process.Id}, is still starting after {StartLimit.TotalMinutes} minutes. See {log}.");
        }

        output.WriteLine(process.HasExited
            ? throw new CommandException($"The node did not start. {log} ends:\n{string.Join('\n', File.ReadLines(log).TakeLast(10))}")
            : "Node has started successfully");
    }

    /// <returns>False if it was not running.</returns>
    public async Task<bool> TryStopAsync(CancellationToken stopping)
    {
        output.WriteLine($"STOPPING {Quoting.Quoted(directory.Root)}");
        if (RunLock.Holder(directory) is not { } id)
        {
            return false;
        }

        foreach (var signal in new[] { Terminate, Kill })
        {
            if (SendSignal(id, signal) != 0 && Marshal.GetLastPInvokeError() is var error and not NoSuchProcess)
            {
                throw new CommandException($"Cannot stop process {id}: {Marshal.GetPInvokeErrorMessage(error)}.");
            }

            if (await UntilAsync(() => HasEnded(id), StopLimit, stopping))
            {
                output.WriteLine($"process {id} is dead");
                return true;
            }
        }

        throw new CommandException($"Process {id} does not end.");
    }

    private static bool HasEnded(int id)
    {
        try
        {
            // A dead process that nobody has waited for keeps its id but no memory.
            using var process = Process.GetProcessById(id);
            return process.WorkingSet64 == 0;
        }
        catch (Exception error) when (error is ArgumentException or InvalidOperationException)
        {
            return true;
        }
    }

    [DllImport("libc", EntryPoint = "kill", SetLastError = true)]
    private static extern int SendSignal(int id, int signal);

    private async Task<bool> UntilAsync(Func<bool> condition, TimeSpan limit, CancellationToken stopping)
    {
        for (var started = clock.GetTimestamp(); clock.GetElapsedTime(started) < limit; await Task.Delay(PollInterval, clock, stopping))
        {
            if (condition())
            {
                return true;
            }
        }

        return false;
    }
}
