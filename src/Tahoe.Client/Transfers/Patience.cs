namespace Tahoe.Client.Transfers;

/// <summary>How long the client waits for servers.</summary>
internal static class Patience
{
    /// <summary>Then more servers are asked which shares they hold.</summary>
    public static readonly TimeSpan ForListing = TimeSpan.FromMilliseconds(500);

    /// <summary>Then another share is read beside one that has gone quiet.</summary>
    public static readonly TimeSpan ForProgress = TimeSpan.FromSeconds(2);

    /// <summary>Then one more share is tried beside reads that make progress, but of which none has ended to compare them with.</summary>
    public static readonly TimeSpan ForSlowRead = TimeSpan.FromSeconds(4);

    /// <summary>Then an upload that is happy without a silent server starts without it.</summary>
    public static readonly TimeSpan ForSpareServer = TimeSpan.FromSeconds(5);

    /// <summary>Then a silent server has failed.</summary>
    public static readonly TimeSpan ForReply = TimeSpan.FromSeconds(30);

    /// <summary>Then a write has failed. Many share one slow uplink, and only the transport, which gives up sooner on silence, sees their progress.</summary>
    public static readonly TimeSpan ForWrite = TimeSpan.FromMinutes(10);

    /// <summary>Whether a task ended in time. Its own failure is left for whoever awaits it.</summary>
    public static async ValueTask<bool> EndsWithinAsync(Task task, TimeSpan limit, TimeProvider clock, CancellationToken cancellation)
    {
        await task.WaitAsync(limit, clock, cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        cancellation.ThrowIfCancellationRequested();
        return task.IsCompleted;
    }
}
