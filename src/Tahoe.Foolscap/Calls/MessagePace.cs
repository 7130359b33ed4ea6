using Tahoe.Foolscap.Banana;

namespace Tahoe.Foolscap.Calls;

/// <summary>Keeps a peer from holding memory with a message that it never finishes.</summary>
internal sealed class MessagePace(TimeProvider clock)
{
    private const int StepBytes = 64 * 1024;
    private static readonly TimeSpan StepLimit = TimeSpan.FromMinutes(5);
    private static readonly TimeSpan StepLimitWhileOthersWait = TimeSpan.FromSeconds(10);

    // Weak, so that a large message is not kept until the next look.
    private readonly WeakReference<Message?> watched = new(null);
    private long stepStarted;
    private long arrivedBefore;

    /// <returns>Why to give the peer up, or null.</returns>
    public string? Judge(Message? arriving)
    {
        if (arriving is null || !watched.TryGetTarget(out var last) || last != arriving || arriving.IsWaiting || arriving.Arrived - arrivedBefore >= StepBytes)
        {
            watched.SetTarget(arriving);
            (stepStarted, arrivedBefore) = (clock.GetTimestamp(), arriving?.Arrived ?? 0);
            return null;
        }

        return clock.GetElapsedTime(stepStarted) >= (arriving.KeepsOthersWaiting ? StepLimitWhileOthersWait : StepLimit) ? "a message came too slowly" : null;
    }
}
