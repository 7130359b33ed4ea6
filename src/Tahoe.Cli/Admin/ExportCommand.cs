using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Node.Directories;
using Tahoe.Node.Stores;
using Tahoe.Storage.Moving;

namespace Tahoe.Cli.Admin;

internal sealed class ExportCommand : SweepCommand
{
    private readonly Option<string> target;

    public ExportCommand()
        : base("export", "Copy a stopped server into a node directory that Python Tahoe runs.") =>
        target = Declare(new Option<string>("--python-tahoe") { Description = "A new or empty directory.", HelpName = "DIR", Required = true });

    protected override async Task<int> SweepAsync(ParseResult line, ShareSweep sweep, Action<string> say, CancellationToken stopping)
    {
        var directory = new NodeDirectory(line.GetRequiredValue(target) is [_, ..] path ? path : throw new CommandException("--python-tahoe must name a directory."));
        var damaged = 0;
        var shares = await NodeExport.RunAsync(DirectoryOf(line), directory, sweep, problem =>
        {
            Interlocked.Increment(ref damaged);
            Console.Error.WriteLine(problem);
        }, stopping, Console.Error.WriteLine);
        say($"Exported a server of {shares:N0} shares to {directory.Root}. It has this server's identity, so run only one of the two.");
        return damaged == 0 ? 0 : throw new CommandException($"The export is finished, but {damaged:N0} of its shares were damaged.");
    }
}
