using System.ComponentModel;
using System.Diagnostics;
using System.Globalization;

namespace Tahoe.Node.Directories;

/// <summary>Keeps a second node out of a directory. The operating system releases it when the process dies.</summary>
public sealed class RunLock : IDisposable
{
    // Python Tahoe's files. It locks the first only while it starts, and then relies on the second.
    public const string LockFile = "running.process.lock";
    private const string ProcessFile = "running.process";

    // Only for others: munin plugins and other watchers look for the process id there.
    private const string IdFile = "twistd.pid";

    // Start times are computed from the boot time, which clock corrections move.
    private const double StartToleranceSeconds = 5;

    private readonly NodeDirectory directory;
    private readonly FileStream held;

    private RunLock(NodeDirectory directory, FileStream held) => (this.directory, this.held) = (directory, held);

    /// <exception cref="NodeException">A node is running there.</exception>
    public static RunLock Acquire(NodeDirectory directory)
    {
        var held = TryLock(directory.PathOf(LockFile)) ?? throw AlreadyRunning(directory);
        try
        {
            if (Holder(directory) is not null)
            {
                throw AlreadyRunning(directory);
            }

            using var self = Process.GetCurrentProcess();
            directory.Write(ProcessFile, string.Create(CultureInfo.InvariantCulture, $"{self.Id} {StartSeconds(self):F2}"));
            directory.Write(IdFile, self.Id.ToString(CultureInfo.InvariantCulture));
            return new(directory, held);
        }
        catch
        {
            held.Dispose();
            throw;
        }
    }

    /// <returns>The id of the process that runs this directory, under either program, or null.</returns>
    public static int? Holder(NodeDirectory directory) => RecordedProcess(directory) is var (id, started) && IsAlive(id, started) ? id : null;

    public void Dispose()
    {
        if (Directory.Exists(directory.Root))
        {
            File.Delete(directory.PathOf(IdFile));
            File.Delete(directory.PathOf(ProcessFile));
        }

        held.Dispose();
    }

    /// <returns>Null while another process holds the file.</returns>
    public static FileStream? TryLock(string path)
    {
        // EWOULDBLOCK on Linux and macOS, and a sharing violation on Windows.
        try
        {
            return new(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
        }
        catch (IOException error) when (error.HResult is 11 or 35 or unchecked((int)0x80070020))
        {
            return null;
        }
    }

    private static NodeException AlreadyRunning(NodeDirectory directory) =>
        new($"{directory.Root} is already running{(RecordedProcess(directory) is var (id, _) ? $", as process {id}" : "")}.");

    private static (int Id, double Started)? RecordedProcess(NodeDirectory directory) =>
        directory.Read(ProcessFile)?.Split(' ') is [var idText, var startText]
        && int.TryParse(idText, CultureInfo.InvariantCulture, out var id)
        && double.TryParse(startText, CultureInfo.InvariantCulture, out var started) ? (id, started) : null;

    private static bool IsAlive(int id, double started)
    {
        try
        {
            // Ids are reused, and a dead process that nobody has waited for keeps its id but no memory.
            using var process = Process.GetProcessById(id);
            return id != Environment.ProcessId && process.WorkingSet64 > 0 && Math.Abs(StartSeconds(process) - started) < StartToleranceSeconds;
        }
        catch (Exception error) when (error is ArgumentException or InvalidOperationException or Win32Exception)
        {
            return false;
        }
    }

    private static double StartSeconds(Process process) => (process.StartTime.ToUniversalTime() - DateTime.UnixEpoch).TotalSeconds;
}
