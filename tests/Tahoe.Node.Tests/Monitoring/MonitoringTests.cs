using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Time.Testing;
using Tahoe.Node.Monitoring;
using Tahoe.Node.Servers.Figures;
using Tahoe.Storage.Instruments;

namespace Tahoe.Node.Tests.Monitoring;

public sealed class MonitoringTests : ScratchNode
{
    private readonly FakeTimeProvider clock = new();

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    [Theory]
    [InlineData(1000, "mean", 499.5)]
    [InlineData(1000, "01_0_percentile", 10)]
    [InlineData(1000, "99_9_percentile", 999)]
    [InlineData(999, "99_9_percentile", double.NaN)]
    [InlineData(20, "95_0_percentile", 19)]
    [InlineData(10, "50_0_percentile", 5)]
    [InlineData(9, "50_0_percentile", double.NaN)]
    [InlineData(0, "mean", double.NaN)]
    public void A_percentile_needs_enough_operations(int count, string name, double expected)
    {
        var sheet = new FigureSheet();

        TrafficFigures.DescribeLatencies(sheet, new("read", count, 0, 0, [], [.. Enumerable.Range(0, count).Select(seconds => (double)seconds).Shuffle()]));

        Assert.Equal(expected, sheet.Figures.Stats[$"storage_server.latencies.read.{name}"]);
    }

    [Fact]
    public async Task A_source_that_hangs_is_asked_once_and_holds_up_no_other()
    {
        var (statistics, stuck, entered, calls) = (new NodeStatistics(clock, NullLogger.Instance), new TaskCompletionSource(), new TaskCompletionSource(), 0);
        statistics.Add(sheet => sheet.Counter("helper.requests", 3));
        statistics.Add("disk", async (sheet, _) =>
        {
            calls++;
            entered.TrySetResult();
            await stuck.Task;
            sheet.Stat("disk.size", 7);
        });

        for (var scrape = 0; scrape < 2; scrape++)
        {
            var reading = statistics.ReadAsync(Cancellation);
            await entered.Task;
            clock.Advance(TimeSpan.FromSeconds(5));
            Assert.Equal(3, (await reading).Figures.Counters["helper.requests"]);
            Assert.Contains("tahoe_statistics_source_up{source=\"disk\"} 0\n", (await reading).ToPrometheus());
        }

        Assert.Equal(1, calls);
        stuck.SetResult();
        Assert.Equal(7, (await statistics.ReadFiguresAsync(Cancellation)).Stats["disk.size"]);
    }

    [Fact]
    public async Task A_node_is_ready_only_between_start_and_stop_and_while_its_checks_pass()
    {
        var (health, broken) = (new NodeHealth(clock, NullLogger.Instance), false);
        health.Require("backend", _ => broken ? throw new IOException() : Task.CompletedTask);
        Assert.Equal(["starting"], await health.FindObstaclesAsync(Cancellation));
        health.Started();
        Assert.Empty(await health.FindObstaclesAsync(Cancellation));

        broken = true;
        Assert.Empty(await health.FindObstaclesAsync(Cancellation));
        clock.Advance(TimeSpan.FromSeconds(2));
        Assert.Equal(["backend"], await health.FindObstaclesAsync(Cancellation));

        health.Stopping();
        Assert.Equal(["stopping"], await health.FindObstaclesAsync(Cancellation));
    }

    [Fact]
    public async Task Processor_use_is_averaged_over_each_span_and_a_late_timer_is_load()
    {
        var (used, sheet) = (TimeSpan.Zero, new FigureSheet());
        var monitor = new ProcessMonitor(clock, () => used);
        await WithoutContextAsync(monitor.RunAsync, () =>
        {
            for (var tick = 1; tick <= 240; tick++)
            {
                used += tick > 228 ? ProcessMonitor.Tick : TimeSpan.Zero;
                clock.Advance(ProcessMonitor.Tick);
            }

            monitor.Describe(sheet);
            Assert.Equal([1, 1 / 5.0, 1 / 15.0], "1 5 15".Split(' ').Select(minutes => sheet.Figures.Stats[$"cpu_monitor.{minutes}min_avg"]));
            Assert.Equal((1200, 0), (sheet.Figures.Stats["node.uptime"], sheet.Figures.Stats["load_monitor.max_load"]));

            clock.Advance(ProcessMonitor.Tick + TimeSpan.FromSeconds(2));
            monitor.Describe(sheet);
            Assert.Equal(2, sheet.Figures.Stats["load_monitor.max_load"]);
        });
    }

    [Fact]
    public async Task Request_rates_are_kept_for_an_hour()
    {
        var count = 0;
        var recent = new RecentRequests(() => [new OperationTimes("read", count, 0, count / 4.0, [], []), new("write", 5, 0, 1, [], [])], clock);

        await WithoutContextAsync(recent.RunAsync, () =>
        {
            for (var period = 1; period <= 130; period++)
            {
                count += 30 * period;
                clock.Advance(RecentRequests.Period);
            }
        });

        Assert.Equal(Enumerable.Range(11, 120).Select(rate => new OperationRate("read", rate, 0.25, 0)), recent.Periods.SelectMany(period => period.Operations));
    }

    [Theory]
    [InlineData("90", 90)]
    [InlineData("5 minutes", 300)]
    [InlineData("0", null)]
    [InlineData("2 days", null)]
    [InlineData("-1", null)]
    public void The_interval_is_seconds_or_a_duration(string text, int? seconds)
    {
        TimeSpan Read() => Configure($"[client]\nstats_gatherer.interval = {text}").Get(MonitoringSettings.ReportInterval);

        if (seconds is null)
        {
            Assert.Contains("from 1 second to 1 day", Assert.Throws<NodeException>(() => Read()).Message);
        }
        else
        {
            Assert.Equal(seconds.Value, Read().TotalSeconds);
        }
    }

    // With no synchronization context, a loop takes each step inside the call that moves the clock.
    private static Task WithoutContextAsync(Func<CancellationToken, Task> loop, Action meanwhile) => Task.Run(async () =>
    {
        using var stopping = new CancellationTokenSource();
        var running = loop(stopping.Token);
        meanwhile();
        await stopping.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => running);
    }, Cancellation);
}
