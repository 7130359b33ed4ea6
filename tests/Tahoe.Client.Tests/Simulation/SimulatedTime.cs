using System.Diagnostics;
using Microsoft.Extensions.Time.Testing;
using static Tahoe.Client.Tests.Harness.ThreadPoolActivity;

namespace Tahoe.Client.Tests.Simulation;

/// <summary>A clock that moves only while the whole process is idle, so that a busy machine never looks like a slow server.</summary>
/// <remarks>Its methods block a thread outside the pool. No other test may run meanwhile, so its users join the collection of <see cref="SimulationTests"/>.</remarks>
internal sealed class SimulatedTime(FakeTimeProvider clock)
{
    private static readonly TimeSpan ShortestStep = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan LongestStep = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan LongestOperation = TimeSpan.FromHours(2);
    private static readonly TimeSpan LongestRealWork = TimeSpan.FromMinutes(3);

    private int pauses;
    private int calls;

    public FakeTimeProvider Clock => clock;

    public static Task<T> UseAsync<T>(FakeTimeProvider clock, Func<SimulatedTime, T> use) =>
        Task.Factory.StartNew(() => use(new(clock)), CancellationToken.None, TaskCreationOptions.LongRunning | TaskCreationOptions.RunContinuationsAsynchronously, TaskScheduler.Default);

    public void NoteCall() => Interlocked.Increment(ref calls);

    /// <summary>A delay that the clock will not leap far past.</summary>
    public async Task PauseAsync(TimeSpan time, CancellationToken cancellation)
    {
        Interlocked.Increment(ref pauses);
        try
        {
            await Task.Delay(time, Clock, cancellation);
        }
        finally
        {
            Interlocked.Decrement(ref pauses);
        }
    }

    /// <summary>Lets time pass until the work has ended, and fails if it hangs.</summary>
    public void Run(Func<Task> start)
    {
        var (work, began, step) = (Task.Run(start), Clock.GetUtcNow(), ShortestStep);
        for (Settle(); !work.IsCompleted || Volatile.Read(ref pauses) > 0; Settle())
        {
            Assert.True(Clock.GetUtcNow() - began < LongestOperation, $"An operation hangs: {LongestOperation} has passed.");
            var isActive = Interlocked.Exchange(ref calls, 0) > 0 || Volatile.Read(ref pauses) > 0;
            step = isActive ? ShortestStep : step < LongestStep ? 2 * step : step;
            Clock.Advance(step);
        }

        work.GetAwaiter().GetResult();
    }

    /// <summary>Leaps ahead, and lets the servers' chores catch up.</summary>
    public void Pass(TimeSpan time)
    {
        Clock.Advance(time);
        Settle();
    }

    private static void Settle()
    {
        var started = Stopwatch.GetTimestamp();
        for (var wait = default(SpinWait); ; wait.SpinOnce())
        {
            var done = ThreadPool.CompletedWorkItemCount;
            if (BusyThreads() == 0 && ThreadPool.PendingWorkItemCount == 0 && BusyThreads() == 0 && ThreadPool.CompletedWorkItemCount == done)
            {
                return;
            }

            Assert.True(Stopwatch.GetElapsedTime(started) < LongestRealWork, "Something works or blocks without end.");
        }
    }
}
