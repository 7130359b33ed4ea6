namespace Tahoe.Client.Tests.Harness;

internal static class ThreadPoolActivity
{
    public static int BusyThreads()
    {
        ThreadPool.GetMaxThreads(out var most, out _);
        ThreadPool.GetAvailableThreads(out var free, out _);
        return most - free;
    }

    /// <summary>For a caller on the pool: whether nothing else runs or waits to.</summary>
    public static bool IsAtRest() => BusyThreads() <= 1 && ThreadPool.PendingWorkItemCount == 0;
}
