using System.CommandLine;
using Tahoe.Node.Directories;
using Tahoe.Node.Running;

namespace Tahoe.Cli.Nodes;

internal sealed class RunCommand : NodeDirectoryCommand
{
    private readonly Option<bool> allowStdinClose;

    public RunCommand()
        : base("run", "Run a node until Ctrl-C, SIGTERM or the end of standard input.") =>
        allowStdinClose = Declare(new Option<bool>("--allow-stdin-close") { Description = "Keep running when standard input ends.", Arity = ArgumentArity.Zero });

    /// <summary>The program and arguments that run a node in another process.</summary>
    public static string[] For(NodeDirectory directory)
    {
        var program = Environment.ProcessPath!;
        string[] entry = Path.GetFileNameWithoutExtension(program) == "dotnet" ? [Environment.GetCommandLineArgs()[0]] : [];
        return [program, .. entry, "run", directory.Root];
    }

    public static bool IsReadyLine(string line) => line.Split(' ') is [_, "running"];

    protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var directory = DirectoryOf(line);
        var output = Output(line);
        output.WriteLine($"'tahoe run' in '{directory.Root}'");
        try
        {
            await using var node = await RunningNode.StartAsync(directory, stopping);
            output.WriteLine($"{node.Kind} running");

            // Reading a terminal would suspend a node that was started in the background.
            var watchesInput = !line.GetValue(allowStdinClose) && Console.IsInputRedirected;
            var inputEnded = watchesInput ? EndOfInputAsync() : Task.Delay(Timeout.Infinite, stopping);
            await await Task.WhenAny(inputEnded, node.Failure).WaitAsync(stopping);
            output.WriteLine("Standard input has ended, so the node stops; --allow-stdin-close keeps it running.");
        }
        catch (OperationCanceledException) when (stopping.IsCancellationRequested)
        {
            // Being asked to stop is how a node ends well.
        }

        return 0;
    }

    private static Task EndOfInputAsync() => Task.Factory.StartNew(
        () => Console.OpenStandardInput().CopyTo(Stream.Null), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
}
