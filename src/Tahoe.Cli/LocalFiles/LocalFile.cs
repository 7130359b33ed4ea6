using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;
using Tahoe.Cli.Terminal;

namespace Tahoe.Cli.LocalFiles;

/// <summary>Opens the user's files with open(2). The framework would lock each one, and refuse one that another program has locked.</summary>
internal static class LocalFile
{
    private const int WorkingDirectory = -100;
    private const int WriteOnly = 1;
    private const int DoNotWait = 0x800;
    private const int PlaceOnly = 0x200000;
    private const int NoTerminalAndCloseOnExec = 0x100 | 0x80000;
    private const int NotPermitted = 1;
    private const int Interrupted = 4;
    private const int Leased = 11;
    private const int Denied = 13;

    private static int DoNotFollow => RuntimeInformation.ProcessArchitecture is Architecture.Arm or Architecture.Arm64 or Architecture.Ppc64le ? 0x8000 : 0x20000;

    /// <summary>Opens a file, a pipe or a device.</summary>
    public static FileStream Open(string path, FileAccess access) => new(OpenAt(null, path, access == FileAccess.Write ? WriteOnly : 0, path), access, bufferSize: 0);

    /// <summary>Opens what was a regular file when it was listed, and may have been replaced since.</summary>
    /// <param name="top">If given, a directory above it, below which no link is followed.</param>
    public static FileStream OpenRegular(string path, string? top = null)
    {
        var file = top is null ? OpenAt(null, path, DoNotWait, path) : OpenBelow(top, path);
        if (!LocalEntry.Of(file).IsFile)
        {
            file.Dispose();
            throw new IOException("It is no longer a regular file");
        }

        return new(file, FileAccess.Read, bufferSize: 0);
    }

    /// <summary>Makes a directory's new names survive a power cut.</summary>
    public static void FlushDirectory(string path)
    {
        try
        {
            using var directory = OpenAt(null, path, 0, path);
            RandomAccess.FlushToDisk(directory);
        }
        catch (UnauthorizedAccessException)
        {
            // A drop box can be written, but not opened.
        }
    }

    /// <summary>Gives a new file the owner, group and mode of the one that it replaces, as far as this user and the file system allow.</summary>
    public static void Inherit(SafeFileHandle file, LocalEntry old)
    {
        var hasGroup = ChangeOwner(file, old.Owner, old.Group) == 0 || ChangeOwner(file, uint.MaxValue, old.Group) == 0;

        // Another group gets no more than everybody had. Writing in place would drop the set-id bits too.
        var mode = old.Mode & 0b111_111_111u;
        _ = ChangeMode(file, hasGroup ? mode : mode & (0b111_000_111u | ((mode & 0b111u) << 3)));
    }

    /// <returns>The absolute path without links, or null if there is no such directory.</returns>
    public static string? RealDirectory(string path)
    {
        var real = new byte[4096];
        return RealPath(Terminated(path), real) != 0 && Encoding.UTF8.GetString(real, 0, Array.IndexOf(real, (byte)0)) is var found && Directory.Exists(found) ? found : null;
    }

    private static SafeFileHandle OpenBelow(string top, string path)
    {
        var names = path[top.Length..].Split('/', StringSplitOptions.RemoveEmptyEntries);
        var reached = OpenAt(null, top, PlaceOnly, path);
        foreach (var (depth, name) in names.Index())
        {
            using var directory = reached;
            reached = OpenAt(directory, name, DoNotFollow | (depth < names.Length - 1 ? PlaceOnly : DoNotWait), path);
        }

        return reached;
    }

    private static SafeFileHandle OpenAt(SafeFileHandle? directory, string name, int flags, string shown)
    {
        var descriptor = OpenAt((int)(directory?.DangerousGetHandle() ?? WorkingDirectory), Terminated(name), flags | NoTerminalAndCloseOnExec);
        return descriptor >= 0 ? new(descriptor, ownsHandle: true) : Marshal.GetLastPInvokeError() switch
        {
            Interrupted => OpenAt(directory, name, flags, shown),

            // A file server holds a lease on it, and is given time to let go.
            Leased when (flags & DoNotWait) != 0 => OpenAt(directory, name, flags & ~DoNotWait, shown),
            NotPermitted or Denied => throw new UnauthorizedAccessException($"Cannot open {Quoting.Quoted(shown)}: Permission denied."),
            var error => throw new IOException($"Cannot open {Quoting.Quoted(shown)}: {Marshal.GetPInvokeErrorMessage(error)}."),
        };
    }

    private static byte[] Terminated(string path) => Encoding.UTF8.GetBytes(path + '\0');

    [DllImport("libc", EntryPoint = "openat", SetLastError = true)]
    private static extern int OpenAt(int directory, byte[] path, int flags);

    [DllImport("libc", EntryPoint = "fchown")]
    private static extern int ChangeOwner(SafeFileHandle file, uint owner, uint group);

    [DllImport("libc", EntryPoint = "fchmod")]
    private static extern int ChangeMode(SafeFileHandle file, uint mode);

    [DllImport("libc", EntryPoint = "realpath")]
    private static extern nint RealPath(byte[] path, [Out] byte[] resolved);
}
