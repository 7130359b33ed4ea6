using System.CommandLine;
using Tahoe.Cli.Invocation;

namespace Tahoe.Cli.Terminal;

/// <summary>Counts the bytes that a command moves, and carries its messages past the progress bar.</summary>
internal sealed class TransferProgress
{
    // Work that ends sooner gets no bar, and does not pay for loading one.
    private static readonly TimeSpan BarDelay = TimeSpan.FromMilliseconds(400);

    private readonly Lock printing = new();
    private Action<string>? printAboveBar;
    private long total;
    private long done;

    public long TotalBytes => Interlocked.Read(ref total);

    public long DoneBytes => Interlocked.Read(ref done);

    /// <summary>Whether a bar is drawn once the work has lasted a moment.</summary>
    public bool IsShown { get; private init; }

    /// <param name="wanted">False where the terminal is needed for the data itself.</param>
    public static async Task<T> RunAsync<T>(ParseResult line, Func<TransferProgress, Task<T>> work, bool wanted = true)
    {
        var progress = new TransferProgress
        {
            IsShown = wanted && !line.GetValue(CommandLine.Quiet) && !Console.IsErrorRedirected && Environment.GetEnvironmentVariable("TERM") is not (null or "" or "dumb"),
        };
        var running = Task.Run(() => work(progress));
        if (progress.IsShown && await Task.WhenAny(running, Task.Delay(BarDelay, TimeProvider.System)) != running)
        {
            await ProgressBar.ShowAsync(line.CommandResult.Command.Name, progress, running);
        }

        return await running;
    }

    public void Expect(long bytes) => Interlocked.Add(ref total, bytes);

    public void Advance(long bytes) => Interlocked.Add(ref done, bytes);

    public void Warn(string message) => Print(Console.Error, CommandLine.WithoutCaps(message));

    public void Print(TextWriter writer, string text)
    {
        lock (printing)
        {
            var sharesTerminal = writer == Console.Error || (writer == Console.Out && !Console.IsOutputRedirected);
            (sharesTerminal && printAboveBar is not null ? printAboveBar : writer.WriteLine)(text);
        }
    }

    public void PrintThrough(Action<string>? printer)
    {
        lock (printing)
        {
            printAboveBar = printer;
        }
    }
}
