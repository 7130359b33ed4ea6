using Grpc.Core;
using Tahoe.Core.Addresses;
using Tahoe.Network.Connections;
using Tahoe.Network.Control;
using Tahoe.Network.Listening;
using Tahoe.Network.Statistics;
using Tahoe.Network.Statistics.Wire;

namespace Tahoe.Network.Tests.Statistics;

public sealed class GathererTests : IAsyncLifetime
{
    private readonly List<(TubId Sender, StatsReport Report)> heard = [];
    private readonly Swissnum swissnum = Swissnum.Create();
    private TubListener listener = null!;

    private Furl Address => new(Certificate.TubId, [HintOf(listener.Endpoints[0].Port)], swissnum);

    public async ValueTask InitializeAsync() => listener = await ListenAsync(On(0) with { Services = [GathererService.Create(Accept, swissnum)] });

    public ValueTask DisposeAsync() => listener.DisposeAsync();

    [Fact]
    public async Task A_report_is_filed_under_the_tub_id_that_its_sender_proved()
    {
        Assert.Null(await SendAsync(Address, Report("one\ntwo")));

        var (sender, report) = Assert.Single(heard);
        Assert.Equal((PythonCertificate.TubId, "one two", 60), (sender, report.Nickname, report.Interval.TotalSeconds));
        Assert.Equal((0, double.NaN), (report.Figures.Counters["0"], report.Figures.Stats["unknown"]));
    }

    [Fact]
    public async Task A_report_without_the_swissnum_or_a_certificate_or_beyond_a_limit_is_refused()
    {
        Assert.Contains("swissnum", await SendAsync(new(Address.TubId, Address.Hints, Swissnum.Create()), Report("a")));
        Assert.Contains("at most 512", await SendAsync(Address, Report("a", counters: 512)));
        Assert.Contains("interval", await SendAsync(Address, Report("a") with { Interval = TimeSpan.Zero }));
        Assert.Contains("no room", await SendAsync(Address, Report("surplus")));
        using var nameless = new ControlChannel(Address, new TcpDialer(), TimeProvider.System);
        var refusal = await Assert.ThrowsAsync<RpcException>(async () =>
            await new Gathering.GatheringClient(nameless.Invoker).ReportAsync(new() { IntervalSeconds = 60 }, cancellationToken: Cancellation));

        Assert.Equal(StatusCode.PermissionDenied, refusal.StatusCode);
        Assert.Empty(heard);
    }

    private static StatsReport Report(string nickname, int counters = 1) => new(nickname, TimeSpan.FromMinutes(1), new(
        Enumerable.Range(0, counters).ToDictionary(number => $"{number}", number => (double)number), new Dictionary<string, double> { ["unknown"] = double.NaN }));

    private static async Task<string?> SendAsync(Furl furl, StatsReport report)
    {
        using var client = new GathererClient(furl, PythonCertificate, new TcpDialer(), TimeProvider.System);
        return await client.SendAsync(report, Cancellation);
    }

    private bool Accept(TubId sender, StatsReport report)
    {
        if (report.Nickname == "surplus")
        {
            return false;
        }

        heard.Add((sender, report));
        return true;
    }
}
