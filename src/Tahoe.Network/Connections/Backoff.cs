namespace Tahoe.Network.Connections;

/// <summary>Waits between attempts to reconnect. They stay short, because a peer that returns should be noticed soon.</summary>
internal sealed class Backoff
{
    public static readonly TimeSpan Shortest = TimeSpan.FromMilliseconds(100);
    public static readonly TimeSpan Longest = TimeSpan.FromSeconds(5);

    private TimeSpan next = Shortest;

    public void Reset() => next = Shortest;

    public TimeSpan Next()
    {
        // The jitter keeps a grid's nodes from all coming back in the same instant.
        var wait = next * (1 - (Random.Shared.NextDouble() / 4));
        next = next * 1.5 < Longest ? next * 1.5 : Longest;
        return wait;
    }
}
