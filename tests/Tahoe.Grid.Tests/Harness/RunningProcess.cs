using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;

namespace Tahoe.Grid.Tests.Harness;

internal enum Signal
{
    Interrupt = 2,
    Kill = 9,
    Terminate = 15,
}

/// <summary>A process whose output is collected. Disposing it kills it.</summary>
internal sealed class RunningProcess : IAsyncDisposable
{
    private readonly Process process;
    private readonly MemoryStream output = new();
    private readonly MemoryStream errors = new();
    private readonly Task collected;

    public RunningProcess(ProcessStartInfo start)
    {
        start.RedirectStandardInput = start.RedirectStandardOutput = start.RedirectStandardError = true;
        process = Process.Start(start)!;
        collected = Task.WhenAll(CollectAsync(process.StandardOutput.BaseStream, output), CollectAsync(process.StandardError.BaseStream, errors));
    }

    public int Id => process.Id;

    public bool HasExited => process.HasExited;

    public Stream Input => process.StandardInput.BaseStream;

    public string Output => Encoding.UTF8.GetString(Snapshot(output));

    public string Errors => Encoding.UTF8.GetString(Snapshot(errors));

    public Task PrintsAsync(string text) => Wait.UntilAsync($"'{text}' from process {Id}", () =>
    {
        var ended = collected.IsCompleted;
        var printed = (Output + Errors).Contains(text, StringComparison.Ordinal);
        Assert.True(printed || !ended, $"The process ended without printing '{text}': {Output}{Errors}");
        return printed;
    });

    public async Task FinishInputAsync(byte[] bytes)
    {
        try
        {
            await Input.WriteAsync(bytes, Wait.Cancellation);
            process.StandardInput.Close();
        }
        catch (IOException)
        {
            // A command that fails need not read its input.
        }
    }

    public async Task<CommandResult> ExitAsync()
    {
        await Task.WhenAll(process.WaitForExitAsync(Wait.Cancellation), collected).WaitAsync(Wait.Limit, Wait.Cancellation);
        return new(process.ExitCode, Snapshot(output), Errors);
    }

    public Task<CommandResult> StopAsync(Signal signal = Signal.Terminate)
    {
        Assert.False(HasExited, $"The process had already ended: {Errors}");
        Assert.Equal(0, Kill(Id, (int)signal));
        return ExitAsync();
    }

    public async ValueTask DisposeAsync()
    {
        process.Kill();
        await process.WaitForExitAsync();
        process.Dispose();
    }

    private static async Task CollectAsync(Stream source, MemoryStream sink)
    {
        var buffer = new byte[1 << 16];
        for (int length; (length = await source.ReadAsync(buffer)) > 0;)
        {
            lock (sink)
            {
                sink.Write(buffer, 0, length);
            }
        }
    }

    private static byte[] Snapshot(MemoryStream sink)
    {
        lock (sink)
        {
            return sink.ToArray();
        }
    }

    [DllImport("libc", EntryPoint = "kill")]
    private static extern int Kill(int id, int signal);
}
