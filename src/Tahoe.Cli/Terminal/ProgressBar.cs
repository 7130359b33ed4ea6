using Spectre.Console;

namespace Tahoe.Cli.Terminal;

/// <summary>Draws on standard error. No other class refers to Spectre.Console, so it is loaded only for a bar.</summary>
internal static class ProgressBar
{
    private static readonly TimeSpan RedrawInterval = TimeSpan.FromMilliseconds(100);

    /// <summary>Returns when the work has ended, well or badly, and the bar is gone.</summary>
    public static async Task ShowAsync(string title, TransferProgress progress, Task work)
    {
        var console = AnsiConsole.Create(new AnsiConsoleSettings
        {
            Out = new AnsiConsoleOutput(Console.Error),
            Ansi = AnsiSupport.Yes,
            Interactive = InteractionSupport.Yes,
            Enrichment = new ProfileEnrichment { UseDefaultEnrichers = false },
        });
        var display = console.Progress().AutoClear(true).AutoRefresh(false).Columns(
            new TaskDescriptionColumn(), new ProgressBarColumn { Width = 24 }, new PercentageColumn(), new DownloadedColumn(), new TransferSpeedColumn(), new RemainingTimeColumn());
        progress.PrintThrough(console.WriteLine);
        await display.StartAsync(async context =>
        {
            var bar = context.AddTask(title);
            do
            {
                // The gateway still has to store the last bytes, and a full bar would count as finished.
                var (done, total) = (progress.DoneBytes, progress.TotalBytes);
                (bar.IsIndeterminate, bar.MaxValue, bar.Value) = (total <= done, Math.Max(total, done + 1), done);
                context.Refresh();
            }
            while (await Task.WhenAny(work, Task.Delay(RedrawInterval, TimeProvider.System)) != work);
        });
        progress.PrintThrough(null);
    }
}
