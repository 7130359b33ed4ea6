using Microsoft.Win32.SafeHandles;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.LocalFiles;

namespace Tahoe.Cli.Transfers;

/// <summary>Where a download goes. A file appears, or replaces the old one, only when it is whole.</summary>
internal sealed class DownloadDestination : IDisposable
{
    private const int MaxLinks = 40;

    private readonly string? finalPath;

    private DownloadDestination(Stream stream, string? finalPath = null) => (Stream, this.finalPath) = (stream, finalPath);

    public Stream Stream { get; }

    public static DownloadDestination StandardOutput()
    {
        // The console's stream hides a closed pipe, so `tahoe get | head` would fetch the whole file.
        // A FileStream reports it, but would not move the offset that a redirected file shares with the shell.
        var direct = OperatingSystem.IsWindows() ? null : new FileStream(new SafeFileHandle(1, ownsHandle: false), FileAccess.Write, bufferSize: 0);
        return new(direct is { CanSeek: false } ? direct : Console.OpenStandardOutput());
    }

    public static DownloadDestination Open(string name)
    {
        if (name == "" || Path.EndsInDirectorySeparator(name) || Directory.Exists(name))
        {
            throw new CommandException($"'{name}' is not a file name.");
        }

        var path = FollowLinks(Path.GetFullPath(name));
        var old = LocalEntry.Find(path, followLinks: true);
        if (old is { IsFile: false } || IsDevice(path))
        {
            return new(LocalFile.Open(path, FileAccess.Write));
        }

        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write, BufferSize = 0 };
        if (old is not null && !OperatingSystem.IsWindows())
        {
            // Opening it refuses a read-only file, which a rename would not.
            LocalFile.Open(path, FileAccess.Write).Dispose();
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        }

        var partial = new FileStream(Path.Join(Path.GetDirectoryName(path), $".tahoe-{Path.GetRandomFileName()}.partial"), options);
        if (old is { } replaced)
        {
            LocalFile.Inherit(partial.SafeFileHandle, replaced);
        }

        return new(partial, path);
    }

    public void Complete()
    {
        if (finalPath is not null && Stream is FileStream partial)
        {
            partial.Flush(flushToDisk: true);
            partial.Dispose();
            File.Move(partial.Name, finalPath, overwrite: true);
            LocalFile.FlushDirectory(Path.GetDirectoryName(finalPath)!);
        }
    }

    public void Dispose()
    {
        if (finalPath is not null && Stream is FileStream partial)
        {
            partial.Dispose();
            File.Delete(partial.Name);
        }
    }

    private static bool IsDevice(string path) => path.Split('/') is ["", "dev", not "shm", ..] or ["", "proc", ..];

    // The framework would resolve a link's ".." as text, which is wrong below a linked directory.
    private static string FollowLinks(string path)
    {
        for (var followed = 0; !IsDevice(path); followed++)
        {
            var given = Path.GetDirectoryName(path)!;
            var folder = LocalFile.RealDirectory(given) ?? throw new CommandException($"The directory '{given}' does not exist.");
            path = Path.Join(folder, Path.GetFileName(path));
            if (IsDevice(path) || new FileInfo(path).LinkTarget is not { } target)
            {
                break;
            }

            path = followed < MaxLinks ? Path.Combine(folder, target) : throw new CommandException($"'{path}' is in a loop of links.");
        }

        return path;
    }
}
