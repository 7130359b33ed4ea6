using System.Runtime.InteropServices;
using System.Text;

namespace Tahoe.Node.Files;

/// <summary>Writes small files so that a crash leaves the old content or the new, and a return means it is on disk.</summary>
internal static class DurableFile
{
    private const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    public static void Write(string path, string text, bool secret) => Write(path, Encoding.UTF8.GetBytes(text), secret);

    public static void Write(string path, ReadOnlySpan<byte> content, bool secret)
    {
        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write };
        if (secret && !OperatingSystem.IsWindows())
        {
            options.UnixCreateMode = OwnerOnly;
        }

        // One name for every attempt, so that crashes leave at most one stray file.
        var pending = path + ".tmp";
        File.Delete(pending);
        using (var file = new FileStream(pending, options))
        {
            file.Write(content);
            file.Flush(flushToDisk: true);
        }

        File.Move(pending, path, overwrite: true);
        FlushDirectory(Path.GetDirectoryName(path)!);
    }

    /// <summary>Creates a directory and those above it, if absent.</summary>
    public static void CreateDirectory(string path, bool secret)
    {
        if (!Directory.Exists(path) && Path.GetDirectoryName(path) is { } parent)
        {
            CreateDirectory(parent, secret: false);
            Directory.CreateDirectory(path);
            FlushDirectory(parent);
        }

        const UnixFileMode Private = OwnerOnly | UnixFileMode.UserExecute;
        if (secret && !OperatingSystem.IsWindows() && File.GetUnixFileMode(path) != Private)
        {
            File.SetUnixFileMode(path, Private);
        }
    }

    // The framework refuses to open a directory.
    private static void FlushDirectory(string path)
    {
        if (OperatingSystem.IsWindows())
        {
            return;
        }

        using var directory = new Microsoft.Win32.SafeHandles.SafeFileHandle(Open(Encoding.UTF8.GetBytes(path + '\0'), flags: 0), ownsHandle: true);
        if (directory.IsInvalid)
        {
            throw new IOException($"Cannot open '{path}': {Marshal.GetLastPInvokeErrorMessage()}");
        }

        RandomAccess.FlushToDisk(directory);
    }

    [DllImport("libc", EntryPoint = "open", SetLastError = true)]
    private static extern int Open(byte[] path, int flags);
}
