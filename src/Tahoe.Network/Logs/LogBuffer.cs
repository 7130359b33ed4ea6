using Microsoft.Extensions.Logging;
using Tahoe.Network.Connections;
using Tahoe.Network.Logs.Wire;

namespace Tahoe.Network.Logs;

/// <summary>The lines that one follower has yet to take. When it is full the oldest go, and a line in their place counts them.</summary>
public sealed class LogBuffer : IDisposable
{
    internal const int Capacity = 1 << 20;
    private const int BatchWeight = 64 << 10;

    private readonly Queue<LogLine> lines = [];
    private readonly Doorbell filled = new();
    private readonly TimeProvider clock;
    private readonly Action<LogBuffer> leave;
    private long dropped, reported;
    private int weight;

    internal LogBuffer(LogLevel least, TimeProvider clock, Action<LogBuffer> leave) => (Least, this.clock, this.leave) = (least, clock, leave);

    /// <summary>The lines that were lost since it was made.</summary>
    public long Dropped => Volatile.Read(ref dropped);

    internal LogLevel Least { get; }

    public void Dispose() => leave(this);

    internal void Offer(LogLine line)
    {
        if (line.Level < Least)
        {
            return;
        }

        lock (lines)
        {
            lines.Enqueue(line);
            for (weight += line.Weight; weight > Capacity; dropped++)
            {
                weight -= lines.Dequeue().Weight;
            }
        }

        filled.Ring();
    }

    /// <returns>The oldest lines, or none.</returns>
    internal LineBatch Take()
    {
        var taken = new List<LogLine>();
        lock (lines)
        {
            if (dropped - reported is > 0 and var count)
            {
                var state = new Dictionary<string, string> { ["Dropped"] = $"{count}" };
                taken.Add(new(clock.GetUtcNow(), LogLevel.Warning, typeof(LogBuffer).FullName!, $"{count} lines were dropped here: they were not taken in time", state, ""));
                reported = dropped;
            }

            for (var floor = weight - BatchWeight; weight > floor && lines.TryDequeue(out var line); weight -= line.Weight)
            {
                taken.Add(line);
            }
        }

        return new() { Lines = { taken.Select(line => line.ToWire()) } };
    }

    /// <summary>Waits for at least one line, until <paramref name="stopping"/> is cancelled. From then on it gives what is left.</summary>
    internal async Task<LineBatch> TakeAsync(CancellationToken stopping)
    {
        while (true)
        {
            var stopped = stopping.IsCancellationRequested;
            if (Take() is var batch && (stopped || batch.Lines.Count > 0))
            {
                return batch;
            }

            await filled.WaitAsync(stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }
}
