namespace Tahoe.Client.Transfers;

/// <summary>How many steps a transfer runs at once: enough to hide round trips, and no more.</summary>
/// <remarks>
/// As in TCP Vegas, whatever a step takes beyond the quickest one is time spent in some queue: for the line, a processor
/// or the reader. Steps come in bursts, so it takes about as much waiting as work to keep that bottleneck busy. More would
/// only hold memory.
/// </remarks>
internal sealed class PipelineDepth
{
    private const int Least = 2, Most = 12;

    // With steps this slow, a round trip is no longer worth hiding.
    private static readonly TimeSpan SlowStep = TimeSpan.FromSeconds(1);

    private TimeSpan quickest = TimeSpan.MaxValue;

    public int Steps { get; private set; } = 1;

    /// <param name="worked">From a step's start until its result was ready.</param>
    /// <param name="held">From its start until the reader had done with that result.</param>
    public void Adjust(TimeSpan worked, TimeSpan held)
    {
        quickest = worked < quickest ? worked : quickest;
        Steps = Math.Clamp(Steps + (held >= SlowStep || held > 3 * quickest ? -1 : held <= 2 * quickest ? 1 : 0), Least, Most);
    }
}
