using System.CommandLine;
using Spectre.Console;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.Nodes;
using Tahoe.Storage.Moving;

namespace Tahoe.Cli.Admin;

/// <summary>A command that works through all of a stopped server's shares, under a progress bar.</summary>
internal abstract class SweepCommand : NodeDirectoryCommand
{
    private const int MostParallel = 64;

    private readonly Option<int> parallel;

    protected SweepCommand(string name, string description)
        : base(name, description) =>
        parallel = Declare(new Option<int>("--parallel") { Description = "Shares to work on at once.", HelpName = "N", DefaultValueFactory = _ => 8 });

    /// <param name="say">Prints a line without breaking the bar.</param>
    protected abstract Task<int> SweepAsync(ParseResult line, ShareSweep sweep, Action<string> say, CancellationToken stopping);

    protected override Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var width = line.GetValue(parallel) is > 0 and <= MostParallel and var number ? number : throw new CommandException($"--parallel must be from 1 to {MostParallel}.");
        var output = Output(line);
        return output == TextWriter.Null || Console.IsOutputRedirected
            ? SweepAsync(line, new(width, InTenths(output)), output.WriteLine, stopping)
            : UnderBarAsync(line, width, stopping);
    }

    /// <summary>For a log: a line at each tenth of the way.</summary>
    private static Action<SweepProgress> InTenths(TextWriter output)
    {
        Dictionary<string, long> printed = [];
        return progress =>
        {
            var tenths = progress.TotalBytes == 0 ? 10 : progress.Bytes * 10 / progress.TotalBytes;
            lock (printed)
            {
                if (tenths > printed.GetValueOrDefault(progress.Stage, -1))
                {
                    output.WriteLine($"{progress.Stage}: {(printed[progress.Stage] = tenths) * 10}% of {progress.TotalBytes:N0} bytes");
                }
            }
        };
    }

    private Task<int> UnderBarAsync(ParseResult line, int width, CancellationToken stopping) => AnsiConsole.Progress()
        .Columns(new TaskDescriptionColumn(), new ProgressBarColumn(), new PercentageColumn(), new DownloadedColumn(), new RemainingTimeColumn())
        .StartAsync(display =>
        {
            Dictionary<string, ProgressTask> bars = [];
            void Show(SweepProgress progress)
            {
                lock (bars)
                {
                    var bar = bars[progress.Stage] = bars.GetValueOrDefault(progress.Stage) ?? display.AddTask(progress.Stage, maxValue: progress.TotalBytes);
                    bar.Value = Math.Max(bar.Value, progress.Bytes);
                }
            }

            return SweepAsync(line, new(width, Show), AnsiConsole.WriteLine, stopping);
        });
}
