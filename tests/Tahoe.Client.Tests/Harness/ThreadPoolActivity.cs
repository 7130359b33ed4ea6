namespace Tahoe.Client.Tests.Harness;

internal static class ThreadPoolActivity
{
    public static int BusyThreads()
    {
        ThreadPool.GetMaxThreads(out var most, out _);
        ThreadPool.GetAvailableThreads(out var free, out _);
        return most - free;
    }

    public static bool IsAtRest() => BusyThreads() == 0 && ThreadPool.PendingWorkItemCount == 0;
}
