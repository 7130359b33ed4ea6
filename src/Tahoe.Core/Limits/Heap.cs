namespace Tahoe.Core.Limits;

/// <summary>The memory that this process may use. Limits that protect it are parts of it, so they shrink under a cap.</summary>
public static class Heap
{
    /// <summary>DOTNET_GCHeapHardLimit, or three quarters of a container's limit, or the machine's memory.</summary>
    public static long Size { get; } = Math.Min(GC.GetGCMemoryInfo().TotalAvailableMemoryBytes, 1L << 40);

    public static int Part(int divisor, int atMost) => (int)Math.Min(Size / divisor, atMost);
}
