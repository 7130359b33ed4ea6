using System.Runtime.InteropServices;

namespace Tahoe.Cli.Invocation;

/// <summary>The first Ctrl-C or SIGTERM asks the command to stop. A second ends the process at once.</summary>
internal sealed class StopSignals : IDisposable
{
    private readonly CancellationTokenSource stopping = new();
    private readonly PosixSignalRegistration[] registrations;

    public StopSignals() => registrations = [Register(PosixSignal.SIGINT, 130), Register(PosixSignal.SIGTERM, 143)];

    public CancellationToken Stopping => stopping.Token;

    /// <summary>What a shell reports for a process that this signal ended.</summary>
    public int ExitCode { get; private set; }

    public void Dispose()
    {
        Array.ForEach(registrations, registration => registration.Dispose());
        stopping.Dispose();
    }

    private PosixSignalRegistration Register(PosixSignal signal, int exitCode) => PosixSignalRegistration.Create(signal, context =>
    {
        context.Cancel = !stopping.IsCancellationRequested;
        ExitCode = exitCode;
        _ = stopping.CancelAsync();
    });
}
