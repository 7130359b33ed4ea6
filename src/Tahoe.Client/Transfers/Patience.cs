namespace Tahoe.Client.Transfers;

/// <summary>How long the client waits for servers.</summary>
internal static class Patience
{
    /// <summary>Then more servers are asked which shares they hold.</summary>
    public static readonly TimeSpan ForListing = TimeSpan.FromMilliseconds(500);

    /// <summary>Then another share is read beside one that has gone quiet.</summary>
    public static readonly TimeSpan ForProgress = TimeSpan.FromSeconds(2);

    /// <summary>Then an upload that is happy without a silent server starts without it.</summary>
    public static readonly TimeSpan ForSpareServer = TimeSpan.FromSeconds(5);

    /// <summary>Then a silent server has failed.</summary>
    public static readonly TimeSpan ForReply = TimeSpan.FromSeconds(30);

    /// <summary>Then a write has failed. A write shows no progress until it ends, and many share one slow uplink.</summary>
    public static readonly TimeSpan ForWrite = TimeSpan.FromMinutes(10);

    /// <summary>Waits for all of <paramref name="tasks"/>, but not long for stragglers.</summary>
    /// <remarks>
    /// Gives up one to two times <paramref name="grace"/> after those that ended are <paramref name="enough"/>,
    /// and in any case after <paramref name="limit"/>.
    /// </remarks>
    public static async Task WaitForAllAsync(
        IEnumerable<Task> tasks, Func<bool> enough, TimeSpan grace, TimeSpan limit, TimeProvider clock, CancellationToken cancellation)
    {
        var all = Task.WhenAll(tasks);
        var graceRunning = false;
        for (var waited = grace; !await EndsWithinAsync(all, grace, clock, cancellation); waited += grace)
        {
            if (graceRunning || waited >= limit)
            {
                return;
            }

            graceRunning = enough();
        }
    }

    /// <summary>Whether a task ended in time. Its own failure is left for whoever awaits it.</summary>
    public static async ValueTask<bool> EndsWithinAsync(Task task, TimeSpan limit, TimeProvider clock, CancellationToken cancellation)
    {
        await task.WaitAsync(limit, clock, cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        cancellation.ThrowIfCancellationRequested();
        return task.IsCompleted;
    }
}
