using System.Globalization;
using System.Text.RegularExpressions;

namespace Tahoe.Benchmarks.Transfers;

/// <summary>A gateway far from its servers. The proxies cost processor time, so they are there in both cases.</summary>
public partial class LatencyBenchmark
{
    private const long Size = 256 << 20;
    private const int Rounds = 3;

    [Fact]
    public async Task Fifty_milliseconds()
    {
        await using var grid = new TestGrid();
        var gateway = (await grid.CreateClientAsync(needed: 3, happy: 7, total: 10)).UseServers(await grid.StartServersAsync(10));
        var entries = gateway.Read("private/servers.yaml");
        var proxies = ServerPort().Matches(entries).Select(port => port.Value).Distinct()
            .ToDictionary(port => port, port => new DelayingProxy(int.Parse(port, CultureInfo.InvariantCulture)));
        await (await gateway.Write("private/servers.yaml", ServerPort().Replace(entries, port => $"{proxies[port.Value].Port}")).StartAsync()).ConnectedAsync(10);

        var (near, far) = (await MeasureAsync(TimeSpan.Zero), await MeasureAsync(TimeSpan.FromMilliseconds(50)));
        proxies.Values.ToList().ForEach(proxy => proxy.Dispose());

        Figures.Heading($"256 MiB on a 3-of-10 grid, with 50 ms added to each round trip, median of {Rounds} rounds");
        Figures.Print("upload", far.Up, "MB/s", ("no delay", near.Up));
        Figures.Print("download", far.Down, "MB/s", ("no delay", near.Down));
        Figures.Print("gateway's peak memory", far.Memory, "MB", ("no delay", near.Memory));

        async Task<(double Up, double Down, double Memory)> MeasureAsync(TimeSpan roundTrip)
        {
            proxies.Values.ToList().ForEach(proxy => proxy.RoundTrip = roundTrip);
            List<(string Cap, double Up, double Down)> rounds = [];
            while (rounds.Count < Rounds)
            {
                rounds.Add(await StreamedFile.StoreAndFetchAsync(gateway, Size));
            }

            return (Figures.Median(rounds.Select(round => round.Up)), Figures.Median(rounds.Select(round => round.Down)), Figures.PeakMegabytes(gateway));
        }
    }

    [GeneratedRegex(@"(?<=127\.0\.0\.1:)\d+")]
    private static partial Regex ServerPort();
}
