using System.Text;

namespace Tahoe.Storage.Remote;

/// <summary>The text that says which process writes to a store: the format's version, a random id, a place and a process.</summary>
/// <param name="Place">A running kernel and a process namespace: where process ids mean the same.</param>
/// <param name="Started">The process's start time, since ids are reused.</param>
internal sealed record WriterClaim(string Id, string Place, string Process, string Started)
{
    private const string Version = "1";
    private const string Unknown = "-";

    public static WriterClaim ForThisProcess() => new(Guid.NewGuid().ToString("N"), ThisPlace(), $"{Environment.ProcessId}", StartOf("self") ?? Unknown);

    public static WriterClaim? Parse(byte[] bytes) =>
        Encoding.ASCII.GetString(bytes).Split(' ') is [Version, var id, var place, var process, var started] && process.All(char.IsAsciiDigit)
            ? new(id, place, process, started)
            : null;

    public byte[] ToBytes() => Encoding.ASCII.GetBytes($"{Version} {Id} {Place} {Process} {Started}");

    /// <returns>Null if that cannot be seen from where <paramref name="observer"/> runs.</returns>
    public bool? IsAlive(WriterClaim observer) => Place == Unknown || Place != observer.Place ? null : StartOf(Process) == Started;

    // Another user's processes may be hidden, so each user counts as a place.
    private static string ThisPlace() =>
        ReadProc("sys/kernel/random/boot_id") is { } boot && new FileInfo("/proc/self/ns/pid").LinkTarget is { } space
            ? $"{boot.Trim()}/{space}/{Uri.EscapeDataString(Environment.UserName)}"
            : Unknown;

    /// <returns>Null if the process has ended. proc(5) lists the fields.</returns>
    private static string? StartOf(string process) =>
        ReadProc($"{process}/stat") is { } stat && stat[(stat.LastIndexOf(')') + 2)..].Split(' ') is [not "Z", ..] fields ? fields[19] : null;

    private static string? ReadProc(string name)
    {
        try
        {
            return File.ReadAllText($"/proc/{name}");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }
}
