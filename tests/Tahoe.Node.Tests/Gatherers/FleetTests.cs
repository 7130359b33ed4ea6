using Microsoft.Extensions.Time.Testing;
using Tahoe.Core.Addresses;
using Tahoe.Network.Statistics;
using Tahoe.Node.Gatherers;
using Tahoe.Node.Monitoring;

namespace Tahoe.Node.Tests.Gatherers;

public sealed class FleetTests : ScratchNode
{
    private static readonly TimeSpan Day = TimeSpan.FromDays(1);

    private readonly FakeTimeProvider clock = new();
    private Fleet fleet;

    public FleetTests() => fleet = new(FleetState.Empty, 3 * Day, clock, maxNodes: 3);

    [Fact]
    public void Growth_gives_the_days_and_a_server_that_joins_or_falls_silent_is_no_growth()
    {
        Report('a', held: 1000);
        Report('b', held: 5000);
        Assert.Equal((double.NaN, double.NaN), (fleet.Read().GrowthPerDay, fleet.Read().DaysUntilFull));

        clock.Advance(2 * Day);
        Report('a', held: 3000);
        Report('c', held: 8000);

        var status = fleet.Read();
        Assert.Equal((3, 2, 20_000, 9000, 11_000), (status.Nodes.Count, status.Servers, status.Capacity, status.Available, status.Consumed));
        Assert.Equal((1000, 9), (status.GrowthPerDay, status.DaysUntilFull));
        var sheet = new FigureSheet();
        FleetFigures.Describe(sheet, status);
        Assert.Contains("\ntahoe_fleet_time_until_full_seconds 777600\n", sheet.ToPrometheus());
        Assert.Contains($"\ntahoe_fleet_node_up{{tub_id=\"{new string('b', 32)}\",nickname=\"b\"}} 0\n", sheet.ToPrometheus());
    }

    [Fact]
    public void Growth_where_there_is_no_limit_fills_nothing()
    {
        Report('a', held: 1000);
        Report('b', held: 0, capacity: null);
        clock.Advance(Day);
        Report('a', held: 900);
        Report('b', held: 50_000, capacity: null);

        Assert.Equal((49_900, double.PositiveInfinity), (fleet.Read().GrowthPerDay, fleet.Read().DaysUntilFull));
    }

    [Fact]
    public void Only_the_last_week_counts()
    {
        for (var hour = 0; hour <= 10 * 24; hour++, clock.Advance(TimeSpan.FromHours(1)))
        {
            Report('a', held: hour < 24 ? 0 : 5000 + hour);
        }

        Assert.Equal(24, fleet.Read().GrowthPerDay);
        Assert.Equal((7 * 24) + 1, fleet.State.Marks.Count);
    }

    [Fact]
    public void A_full_gatherer_hears_its_known_nodes_and_has_room_once_it_forgets_one()
    {
        Assert.Equal([true, true, true, false], "abcd".Select(name => Report(name, held: 0)));
        clock.Advance(2 * Day);
        Assert.True(Report('a', held: 0));

        clock.Advance(2 * Day);

        Assert.True(Report('d', held: 0));
        Assert.Equal(["a", "d"], fleet.Read().Nodes.Select(node => node.Report.Nickname));
    }

    [Theory]
    [InlineData(double.NaN)]
    [InlineData(double.PositiveInfinity)]
    [InlineData(-1e300)]
    public void One_nodes_nonsense_spoils_no_sum(double held)
    {
        Report('a', held: 100);
        Report('b', held: 100);
        clock.Advance(Day);
        Report('a', held: 200);
        Report('b', held);
        new FleetFiles(Node).Save(fleet.State);

        Assert.Equal((200, 100), (fleet.Read().Consumed, fleet.Read().GrowthPerDay));
    }

    [Fact]
    public void A_restart_keeps_the_nodes_their_intervals_and_the_growth()
    {
        Report('a', held: 1000);
        clock.Advance(Day);
        Report('a', held: 2000);
        new FleetFiles(Node).Save(fleet.State);

        clock.Advance(TimeSpan.FromMinutes(15));
        fleet = new(new FleetFiles(Node).Load(Assert.Fail), 3 * Day, clock);

        Assert.Equal((1, 1000, 8), (fleet.Read().Servers, fleet.Read().GrowthPerDay, fleet.Read().DaysUntilFull));
    }

    [Theory]
    [InlineData("stats.json", "")]
    [InlineData("stats.json", """{"a": null}""")]
    [InlineData("stats.json", """{"a": {"timestamp": 1}}""")]
    [InlineData("stats.json", """{"a": {"timestamp": 1e300, "nickname": "", "stats": {"counters": {}, "stats": {}}}}""")]
    [InlineData("history.json", "[]")]
    [InlineData("history.json", """{"version": 1, "marks": [null], "latest": null, "intervals": {}}""")]
    public void A_damaged_file_is_set_aside(string file, string text)
    {
        Node.Write(file, text);
        List<string> warnings = [];

        Assert.Empty(new FleetFiles(Node).Load(warnings.Add).Nodes);
        Assert.Contains(file, Assert.Single(warnings));
        Assert.Equal(text, Node.Read(file + ".damaged"));
    }

    [Fact]
    public void A_newer_history_is_left_alone()
    {
        Node.Write("history.json", """{"version": 2}""");

        Assert.Contains("newer version", Assert.Throws<NodeException>(() => new FleetFiles(Node).Load(Assert.Fail)).Message);
    }

    private bool Report(char name, double held, double? capacity = 10_000)
    {
        Dictionary<string, double> stats = new() { ["storage_server.reserved_space"] = 0, ["storage_server.consumed"] = held };
        if (capacity is { } limit)
        {
            (stats["storage_server.capacity"], stats["storage_server.disk_avail"]) = (limit, limit - held);
        }

        return fleet.Accept(TubId.Parse(new(name, 32)), new StatsReport($"{name}", TimeSpan.FromMinutes(10), new(new Dictionary<string, double>(), stats)));
    }
}
