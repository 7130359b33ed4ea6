using System.Text.Json.Nodes;

namespace Tahoe.Benchmarks.Transfers;

/// <summary>Neither the rate nor the memory of a transfer should depend on the file's size.</summary>
public class LargeFileBenchmark
{
    private const long Modest = 400L << 20, Large = 4L << 30;

    [Fact]
    public async Task Ten_times_the_size()
    {
        // Ten shares of a third each, and the gateway's spool.
        if (new DriveInfo(Path.GetTempPath()).AvailableFreeSpace < 5 * Large)
        {
            Figures.Heading($"A 4 GiB file needs 20 GiB under {Path.GetTempPath()}. Name a larger place in UNDER.");
            return;
        }

        var (modest, large) = (await MeasureAsync(Modest), await MeasureAsync(Large));

        Figures.Heading($"A 4 GiB file on a 3-of-10 grid under {Path.GetTempPath()}");
        foreach (var ((name, value, unit), beside) in large.Zip(modest))
        {
            Figures.Print(name, value, unit, ("400 MiB", beside.Value));
        }

        Figures.Print("plain write and fsync of ten shares", PlainRate(Large), "MB/s", ("400 MiB", PlainRate(Modest)));

        static double PlainRate(long size) => PlainFiles.WrittenPerSecond(10, size / 3) * size / 3e6;
    }

    private static async Task<(string Name, double Value, string Unit)[]> MeasureAsync(long size)
    {
        await using var grid = new TestGrid();
        var servers = await grid.StartServersAsync(10);
        var gateway = await (await (await grid.CreateClientAsync(needed: 3, happy: 7, total: 10)).UseServers(servers).StartAsync()).ConnectedAsync(10);
        await StreamedFile.StoreAndFetchAsync(gateway, 32 << 20);

        var (cap, up, down) = await StreamedFile.StoreAndFetchAsync(gateway, size);
        var (verifying, report) = await Figures.TimeAsync(() => gateway.FetchAsync(HttpMethod.Post, $"/uri/{cap}?t=check&verify=true&output=json"));
        Assert.True((bool)JsonNode.Parse(report)!["results"]!["healthy"]!);
        return
        [
            ("upload", up, "MB/s"),
            ("download", down, "MB/s"),
            ("verify", size / 1e6 / verifying, "MB/s"),
            ("gateway's peak memory", Figures.PeakMegabytes(gateway), "MB"),
            ("a server's peak memory", servers.Max(Figures.PeakMegabytes), "MB"),
        ];
    }
}
