using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Tahoe.Backends.Disk;

/// <summary>The system calls on which durability rests. Tests override them to watch their order and to make them fail.</summary>
/// <remarks>
/// The framework cannot flush a directory, turns a rename across file systems into a copy, and reports an absent
/// file with an exception, which costs more than the look-up. Like it, these put errno in an IOException's HResult.
/// </remarks>
internal partial class FileSystem
{
    /// <summary>How often to make a directory that someone removes again before it is used.</summary>
    public const int AttemptsAgainstTidying = 5;
    public const int AlreadyExists = 17;

    private const int NoSuchEntry = 2;
    private const int Interrupted = 4;
    private const int AllPermissions = 0b111_111_111;
    private const uint StartWriting = 2;

    private static readonly int ReadOnlyAndCloseOnExec = OperatingSystem.IsMacOS() ? 0x1000000 : 0x80000;

    /// <returns>Null if there is no such file or directory.</returns>
    public static SafeFileHandle? TryOpen(string path)
    {
        var descriptor = Open(path, ReadOnlyAndCloseOnExec);
        if (descriptor >= 0)
        {
            return new(descriptor, ownsHandle: true);
        }

        return Marshal.GetLastPInvokeError() == NoSuchEntry ? null : throw LastError(path);
    }

    /// <summary>Unlike the framework's test, this one never takes an error for absence.</summary>
    public static bool Exists(string path) =>
        Access(path, 0) == 0 || (Marshal.GetLastPInvokeError() == NoSuchEntry ? false : throw LastError(path));

    /// <summary>Never makes parents, so that a lost mount is not papered over.</summary>
    /// <returns>False if it was there already.</returns>
    public static bool EnsureDirectory(string path) =>
        MakeDirectory(path, AllPermissions) == 0 || Marshal.GetLastPInvokeError() switch
        {
            AlreadyExists => false,
            NoSuchEntry => throw new DirectoryNotFoundException($"The parent of {path} is missing."),
            _ => throw LastError(path),
        };

    public static void RemoveDirectoryIfEmpty(string path) => _ = RemoveDirectory(path);

    /// <summary>A hint that spreads the disk's work over an upload, so that the final flush is short.</summary>
    public static void BeginFlush(SafeFileHandle file, long offset, long length)
    {
        if (OperatingSystem.IsLinux())
        {
            _ = SyncFileRange(file, offset, length, StartWriting);
        }
    }

    public static IOException LastError(string path)
    {
        var errno = Marshal.GetLastPInvokeError();
        return new($"{Marshal.GetPInvokeErrorMessage(errno)}: {path}", errno);
    }

    public virtual void Write(SafeFileHandle file, ReadOnlySpan<byte> data, long offset) => RandomAccess.Write(file, data, offset);

    public virtual void Flush(SafeFileHandle file, string path)
    {
        while (Sync(file) != 0)
        {
            if (Marshal.GetLastPInvokeError() != Interrupted)
            {
                throw LastError(path);
            }
        }

        if (OperatingSystem.IsMacOS())
        {
            // There fsync stops at the drive's cache.
            RandomAccess.FlushToDisk(file);
        }
    }

    public void FlushDirectory(string path)
    {
        using var directory = TryOpen(path) ?? throw new DirectoryNotFoundException($"{path} is missing.");
        Flush(directory, path);
    }

    /// <summary>Flushes the whole file system that holds a directory.</summary>
    /// <returns>False where the system has no such call.</returns>
    public virtual bool TryFlushAll(string path)
    {
        using var directory = TryOpen(path) ?? throw new DirectoryNotFoundException($"{path} is missing.");
        return OperatingSystem.IsLinux() && (SyncFileSystem(directory) == 0 ? true : throw LastError(path));
    }

    public virtual void Move(string source, string target)
    {
        if (Rename(source, target) != 0)
        {
            throw LastError(target);
        }
    }

    [LibraryImport("libc", EntryPoint = "open", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Open(string path, int flags);

    [LibraryImport("libc", EntryPoint = "access", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Access(string path, int mode);

    [LibraryImport("libc", EntryPoint = "mkdir", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int MakeDirectory(string path, int mode);

    [LibraryImport("libc", EntryPoint = "rmdir", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int RemoveDirectory(string path);

    [LibraryImport("libc", EntryPoint = "rename", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Rename(string source, string target);

    [LibraryImport("libc", EntryPoint = "fsync", SetLastError = true)]
    private static partial int Sync(SafeFileHandle file);

    [LibraryImport("libc", EntryPoint = "syncfs", SetLastError = true)]
    private static partial int SyncFileSystem(SafeFileHandle file);

    [LibraryImport("libc", EntryPoint = "sync_file_range")]
    private static partial int SyncFileRange(SafeFileHandle file, long offset, long length, uint flags);
}
