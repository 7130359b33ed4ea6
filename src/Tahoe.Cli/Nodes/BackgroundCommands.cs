using System.CommandLine;
using Tahoe.Cli.Invocation;

namespace Tahoe.Cli.Nodes;

internal sealed class StartCommand() : NodeDirectoryCommand("start", "Run a node in the background, with its output in logs/twistd.log.")
{
    protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        await new BackgroundNode(DirectoryOf(line), Output(line), TimeProvider.System).StartAsync(stopping);
        return 0;
    }
}

internal sealed class StopCommand() : NodeDirectoryCommand("stop", "Stop a running node, and wait until it has ended.")
{
    private const int NotRunningExitCode = 2;

    protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping) =>
        await new BackgroundNode(DirectoryOf(line), Output(line), TimeProvider.System).TryStopAsync(stopping)
            ? 0
            : throw new CommandException($"{DirectoryOf(line).Root} is not running.", NotRunningExitCode);
}

internal sealed class RestartCommand() : NodeDirectoryCommand("restart", "Stop a node if it runs, and start it in the background.")
{
    protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var node = new BackgroundNode(DirectoryOf(line), Output(line), TimeProvider.System);
        await node.TryStopAsync(stopping);
        await node.StartAsync(stopping);
        return 0;
    }
}
