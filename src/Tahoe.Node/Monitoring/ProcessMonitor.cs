namespace Tahoe.Node.Monitoring;

/// <summary>Watches the process itself: its processor time, its memory, and how long work waits for a thread.</summary>
internal sealed class ProcessMonitor(TimeProvider clock, Func<TimeSpan>? processorTime = null)
{
    public static readonly TimeSpan Tick = TimeSpan.FromSeconds(5);

    private static readonly int[] AverageMinutes = [1, 5, 15];
    private static readonly Metric Processor = Metric.Counter("process_cpu_seconds_total", "Processor time used, in user and system mode.");
    private static readonly Metric Memory = Metric.Gauge("process_resident_memory_bytes", "Resident memory.");
    private static readonly Metric StartTime = Metric.Gauge("process_start_time_seconds", "When the node started, in Unix time.");
    private static readonly Metric Delay = Metric.Gauge("tahoe_node_scheduling_delay_seconds", "The longest that a timer ran late in the last minute.");

    private readonly Func<TimeSpan> used = processorTime ?? (() => Environment.CpuUsage.TotalTime);
    private readonly (long Timestamp, DateTimeOffset Time) started = (clock.GetTimestamp(), clock.GetUtcNow());
    private readonly Queue<Sample> samples = [];

    public async Task RunAsync(CancellationToken stopping)
    {
        for (var late = TimeSpan.Zero; ;)
        {
            var now = clock.GetTimestamp();
            lock (samples)
            {
                samples.Enqueue(new(now, used(), Math.Max(0, late.TotalSeconds)));
                if (samples.Count > TimeSpan.FromMinutes(AverageMinutes[^1]) / Tick + 1)
                {
                    samples.Dequeue();
                }
            }

            await Task.Delay(Tick, clock, stopping);
            late = clock.GetElapsedTime(now) - Tick;
        }
    }

    public void Describe(FigureSheet sheet)
    {
        var (now, total) = (clock.GetTimestamp(), used());
        sheet.Add(StartTime, started.Time.ToUnixTimeSeconds());
        sheet.Stat("node.uptime", clock.GetElapsedTime(started.Timestamp, now).TotalSeconds);
        sheet.Stat("node.resident_memory", Environment.WorkingSet, Memory);
        sheet.Stat("cpu_monitor.total", total.TotalSeconds, Processor);

        // A young node gives the average over its life so far.
        foreach (var minutes in AverageMinutes)
        {
            sheet.Stat($"cpu_monitor.{minutes}min_avg", Last(minutes) is [var first, ..] ? (total - first.Used) / clock.GetElapsedTime(first.At, now) : double.NaN);
        }

        var delays = Last(minutes: 1).Select(sample => sample.SecondsLate).DefaultIfEmpty(double.NaN).ToList();
        sheet.Stat("load_monitor.avg_load", delays.Average());
        sheet.Stat("load_monitor.max_load", delays.Max(), Delay);

        List<Sample> Last(int minutes)
        {
            lock (samples)
            {
                return [.. samples.Where(sample => clock.GetElapsedTime(sample.At, now) <= TimeSpan.FromMinutes(minutes))];
            }
        }
    }

    private readonly record struct Sample(long At, TimeSpan Used, double SecondsLate);
}
