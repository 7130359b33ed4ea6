using Microsoft.Win32.SafeHandles;
using Tahoe.Cli.Invocation;

namespace Tahoe.Cli.Transfers;

/// <summary>Where a download goes. A file appears, or replaces the old one, only when it is whole.</summary>
internal sealed class DownloadDestination : IDisposable
{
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

        var given = new FileInfo(name);
        if (IsDevice(given.FullName))
        {
            return new(OpenExisting(given.FullName));
        }

        var path = given.LinkTarget is null ? given.FullName : given.ResolveLinkTarget(returnFinalTarget: true)!.FullName;
        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write, BufferSize = 0 };
        if (File.Exists(path))
        {
            // Opening it also refuses a read-only file, which a rename would not.
            var existing = OpenExisting(path);
            if (!existing.CanSeek || IsDevice(path))
            {
                return new(existing);
            }

            existing.Dispose();
            if (!OperatingSystem.IsWindows())
            {
                options.UnixCreateMode = File.GetUnixFileMode(path) & ~(UnixFileMode.SetUser | UnixFileMode.SetGroup);
            }
        }

        var folder = Path.GetDirectoryName(path)!;
        return Directory.Exists(folder)
            ? new(new FileStream(Path.Combine(folder, $".tahoe-{Path.GetRandomFileName()}.partial"), options), path)
            : throw new CommandException($"The directory '{folder}' does not exist.");
    }

    public void Complete()
    {
        if (finalPath is not null && Stream is FileStream partial)
        {
            partial.Flush(flushToDisk: true);
            partial.Dispose();
            File.Move(partial.Name, finalPath, overwrite: true);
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

    private static FileStream OpenExisting(string path) => new(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
}
