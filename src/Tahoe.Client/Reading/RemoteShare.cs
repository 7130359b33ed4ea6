using Microsoft.Extensions.Logging;
using Tahoe.Core.Grid;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Reading;

/// <summary>One share on one server, and how it has behaved. Safe for concurrent use.</summary>
internal abstract partial class RemoteShare(GridContext grid, GridServer server, ShareKind kind, ShareId id)
{
    private int strikes;
    private bool reported;
    private bool hadTrial;

    public GridServer Server => server;

    public int Number => id.Number;

    public TimeSpan QuietFor => Bytes.QuietFor;

    public abstract bool IsInUse { get; }

    /// <summary>How often it failed or was slow. A download prefers shares with fewer.</summary>
    public int Strikes => Volatile.Read(ref strikes);

    public string? LastProblem { get; private set; }

    /// <summary>Why the share itself is bad, by our checks or its server's. Trouble in reaching it does not count.</summary>
    public string? Damage { get; private set; }

    /// <summary>Whether a read failed for a reason that may have passed.</summary>
    public bool WasInterrupted { get; private set; }

    protected ShareBytes Bytes { get; } = new(server, kind, id, grid.Clock);

    /// <summary>Whether an exception is a share's or a server's fault, and not this program's or a cancellation.</summary>
    public static bool IsFault(Exception error) => error is ShareDamageException or StorageServerException;

    /// <summary>A refusal or a broken connection. Not a timeout: waiting as long again would put off the failure for little hope.</summary>
    public static bool MayPass(Exception error) =>
        error is StorageServerException { Failure: StorageFailure.Unavailable, InnerException: not OperationCanceledException };

    /// <summary>True only once, so that trials cost little where our own line is what is slow.</summary>
    public bool TryStartTrial() => !Interlocked.Exchange(ref hadTrial, true);

    public void NoteSlowness() => Strike("it is slow");

    public void NoteFault(Exception fault)
    {
        Strike(fault.Message);
        WasInterrupted |= MayPass(fault);
        if (fault is ShareDamageException or StorageServerException { Failure: StorageFailure.Broken })
        {
            Damage ??= fault.Message;
        }

        if (fault is ShareDamageException && !Interlocked.Exchange(ref reported, true))
        {
            LogDamage(grid.Log, id, server, fault.Message);
            _ = grid.NotifyAsync(timeout => server.Storage.AdviseCorruptAsync(kind, id, fault.Message, timeout));
        }
    }

    public override string ToString() => $"share {Number}{(LastProblem is { } problem ? $" ({problem})" : "")}";

    [LoggerMessage(LogLevel.Warning, "Share {Share} on {Server} failed its checks: {Reason}")]
    private static partial void LogDamage(ILogger log, ShareId share, GridServer server, string reason);

    private void Strike(string problem)
    {
        Interlocked.Increment(ref strikes);
        LastProblem = problem;
    }
}
