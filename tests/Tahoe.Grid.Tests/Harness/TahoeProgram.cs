using System.Diagnostics;

namespace Tahoe.Grid.Tests.Harness;

/// <summary>A `tahoe` command: this project's, as `make build` published it, or Python Tahoe's.</summary>
internal sealed class TahoeProgram(string path)
{
    public static string RepositoryRoot { get; } = FindRepositoryRoot();

    public static TahoeProgram Ours { get; } = new(Path.Combine(RepositoryRoot, "artifacts", "bin", "tahoe"));

    /// <summary>Skips the calling test where TAHOE_PEER is not set.</summary>
    public static TahoeProgram Peer
    {
        get
        {
            var peer = Environment.GetEnvironmentVariable("TAHOE_PEER");
            Assert.SkipWhen(string.IsNullOrEmpty(peer), "TAHOE_PEER does not name a Python Tahoe-LAFS command.");
            return new(peer);
        }
    }

    public RunningProcess Start(IEnumerable<string> arguments, IReadOnlyDictionary<string, string>? environment = null)
    {
        Assert.True(File.Exists(path) || !Path.IsPathRooted(path), $"{path} is missing; run `make build`.");
        var start = new ProcessStartInfo(path, arguments);
        foreach (var (name, value) in environment ?? new Dictionary<string, string>())
        {
            start.Environment[name] = value;
        }

        return new(start);
    }

    /// <summary>Runs a command to its end, whatever its exit code.</summary>
    public async Task<CommandResult> RunAsync(IEnumerable<string> arguments, byte[]? input = null, IReadOnlyDictionary<string, string>? environment = null)
    {
        await using var process = Start(arguments, environment);
        await process.FinishInputAsync(input ?? []);
        return await process.ExitAsync();
    }

    private static string FindRepositoryRoot()
    {
        var directory = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(directory.FullName, "Tahoe.Server.sln")))
        {
            directory = directory.Parent ?? throw new InvalidOperationException("The tests run from inside the repository.");
        }

        return directory.FullName;
    }
}
