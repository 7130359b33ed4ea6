using Tahoe.Core.Shares;

namespace Tahoe.Backends.Disk;

/// <summary>Turns file errors into the backend contract's. Paths stay in the cause, which no client sees.</summary>
internal static class DiskErrors
{
    private const int SystemOutOfFiles = 23;
    private const int ProcessOutOfFiles = 24;
    private const int DiskFull = 28;
    private const int ReadOnlyFileSystem = 30;
    private const int QuotaExceeded = 122;

    public static T Translate<T>(Func<T> work)
    {
        try
        {
            return work();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw error.HResult switch
            {
                DiskFull or QuotaExceeded or ReadOnlyFileSystem =>
                    new StorageServerException(StorageFailure.NoSpace, "The server's disk is full or read-only.", error),
                SystemOutOfFiles or ProcessOutOfFiles =>
                    new StorageServerException(StorageFailure.Unavailable, "The server has too many files open.", error),
                _ when error is DirectoryNotFoundException =>
                    new StorageServerException(StorageFailure.Unavailable, "The server's share directory is missing.", error),
                _ => new StorageServerException(StorageFailure.Broken, "The server's disk failed.", error),
            };
        }
    }

    /// <summary>Does the work on the caller's thread: the page cache answers sooner than another thread could start.</summary>
    public static ValueTask Run(Action work)
    {
        Translate(() =>
        {
            work();
            return true;
        });
        return ValueTask.CompletedTask;
    }
}
