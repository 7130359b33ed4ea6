using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Tahoe.Backends.Disk;

/// <summary>An flock on a directory itself, which unlike a lock file cannot be tidied away.</summary>
internal sealed partial class DirectoryLock(SafeFileHandle directory) : IDisposable
{
    private const int ExclusiveWithoutWaiting = 2 | 4;
    private const int Release = 8;

    private static readonly int WouldBlock = OperatingSystem.IsMacOS() ? 35 : 11;

    /// <returns>Null while another holds it.</returns>
    public static DirectoryLock? TryTake(string path)
    {
        var directory = FileSystem.TryOpen(path) ?? throw new DirectoryNotFoundException($"{path} is missing.");
        if (Lock(directory, ExclusiveWithoutWaiting) == 0)
        {
            return new(directory);
        }

        using (directory)
        {
            return Marshal.GetLastPInvokeError() == WouldBlock ? null : throw FileSystem.LastError(path);
        }
    }

    public void Dispose()
    {
        // Closing is not enough while a child that was just forked shares the descriptor.
        if (!directory.IsClosed)
        {
            _ = Lock(directory, Release);
            directory.Dispose();
        }
    }

    [LibraryImport("libc", EntryPoint = "flock", SetLastError = true)]
    private static partial int Lock(SafeFileHandle file, int operation);
}
