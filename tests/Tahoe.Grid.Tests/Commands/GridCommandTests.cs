using System.Globalization;
using System.Text.RegularExpressions;

namespace Tahoe.Grid.Tests.Commands;

public sealed class GridCommandTests : GridTest
{
    private const string LastLine = "Ctrl-C stops the grid";

    [Fact]
    public async Task A_grid_keeps_its_files_when_its_ports_are_taken_and_never_leaves_a_child()
    {
        var (gateway, data) = (Grid.Adopt("gateway"), Sample.Bytes(300_000));
        await using var first = TahoeProgram.Ours.Start(["grid", Grid.Root]);
        await first.PrintsAsync(LastLine);
        Assert.Contains($"The gateway is at {gateway.WebAddress}", first.Output);
        var cap = await gateway.PutAsync(data);
        Assert.EndsWith(":3:10:300000", cap);
        (await TahoeProgram.Ours.RunAsync(["grid", Grid.Root])).FailedWith("already running");

        var children = Children();
        Assert.Equal("", (await first.StopAsync()).Succeeded().Errors);
        Assert.Equal(12, children.Length);
        Assert.DoesNotContain(children, IsAlive);

        using var introducerPort = Ports.Occupy(PortIn("introducer/private/introducer.furl"));
        using var serverPort = Ports.Occupy(PortIn("server3/private/storage.furl"));
        var oldAddress = gateway.WebAddress;
        using var webPort = Ports.IsListening(oldAddress.Port) ? null : Ports.Occupy(oldAddress.Port);
        await using var second = TahoeProgram.Ours.Start(["grid", Grid.Root]);
        await second.PrintsAsync(LastLine);
        Assert.NotEqual(oldAddress, gateway.WebAddress);
        Assert.Equal(data, await gateway.GetAsync(cap));

        children = Children();
        await second.StopAsync(Signal.Kill);
        await Wait.UntilAsync("the orphans to stop", () => !children.Any(IsAlive));
    }

    [Fact]
    public async Task A_directory_with_other_files_is_refused()
    {
        File.WriteAllText(Grid.PathOf("notes"), "mine");

        (await TahoeProgram.Ours.RunAsync(["grid", Grid.Root])).FailedWith("holds other files");
        Assert.Single(Directory.GetFileSystemEntries(Grid.Root));
    }

    private static bool IsAlive(int id)
    {
        try
        {
            // An orphan that has ended stays listed until something waits for it, but with no memory.
            using var process = System.Diagnostics.Process.GetProcessById(id);
            return process.WorkingSet64 > 0;
        }
        catch (Exception error) when (error is ArgumentException or InvalidOperationException)
        {
            return false;
        }
    }

    private int[] Children() =>
        [.. Directory.GetDirectories(Grid.Root).Select(node => int.Parse(File.ReadAllText(Path.Combine(node, "running.process")).Split(' ')[0], CultureInfo.InvariantCulture))];

    private int PortIn(string furlFile) => int.Parse(Regex.Match(File.ReadAllText(Grid.PathOf(furlFile)), @":(\d+)/").Groups[1].Value, CultureInfo.InvariantCulture);
}
