using System.Globalization;

namespace Tahoe.Grid.Tests.Monitoring;

/// <summary>A base class that runs this project's plugin under munin-run.</summary>
public abstract class MuninTest(string root)
{
    protected string Home { get; } = Directory.CreateDirectory(Path.Join(root, $"munin-{Guid.NewGuid():N}")).FullName;

    protected async Task<Dictionary<string, double?>> ValuesAsync(string graph, string source) => (await MuninRunAsync(graph, source))
        .Select(line => line.Split(".value "))
        .ToDictionary(parts => parts[0], parts => parts[1] == "U" ? (double?)null : double.Parse(parts[1], CultureInfo.InvariantCulture));

    protected async Task<string[]> MuninRunAsync(string graph, string source, params string[] command)
    {
        var (plugin, settings, empty) = (Path.Join(Home, $"tahoe_{graph}"), Directory.CreateDirectory(Path.Join(Home, "settings")).FullName, Path.Join(Home, "node.conf"));
        File.Copy(Tool.OpsFile("munin/tahoe_"), plugin, overwrite: true);
        await File.WriteAllTextAsync(Path.Join(settings, "tahoe"), $"[tahoe_*]\nuser {Environment.UserName}\ntimeout 120\nenv.MUNIN_PLUGSTATE {Home}\n{source}\n", Wait.Cancellation);
        await File.WriteAllTextAsync(empty, "", Wait.Cancellation);
        var result = await Tool.Named("munin-run").RunAsync(
            ["--config", empty, "--servicedir", Home, "--sconfdir", settings, "--ignore-systemd-properties", Path.GetFileName(plugin), .. command]);
        return [.. result.Succeeded().Output.Split('\n').Where(line => line is [not '#', ..])];
    }
}
