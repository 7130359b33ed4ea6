using System.Text.Json.Nodes;

namespace Tahoe.Grid.Tests.Monitoring;

[Collection(typeof(Watched))]
public sealed class MuninTests(WatchedGrid grid) : MuninTest(grid.Grid.Root)
{
    private string FromGatherer => $"env.statsfile {grid.Gatherer.PathOf("stats.json")}";

    [Theory]
    [InlineData("space", "shares", 2 * WatchedGrid.FileSize, 3 * WatchedGrid.FileSize)]
    [InlineData("files", "files", 2, 2)]
    [InlineData("operations", "close", 4, 4)]
    [InlineData("latency_write", "mean", 1e-7, 180)]
    [InlineData("traffic", "received", 2 * WatchedGrid.FileSize, 3 * WatchedGrid.FileSize)]
    [InlineData("memory", "resident", 1e7, 1e10)]
    public async Task A_graph_declares_the_fields_that_it_reports_from_a_node_and_from_the_gatherer(string graph, string field, double least, double most)
    {
        foreach (var (source, prefix) in new[] { ($"env.url {grid.Server.OpsUrl()}", ""), (FromGatherer, $"n{grid.Server.Read("my_nodeid")[..10]}_") })
        {
            var (config, values) = (await MuninRunAsync(graph, source, "config"), await ValuesAsync(graph, source));

            Assert.StartsWith("graph_title Tahoe ", config[0]);
            Assert.Equal(config.Select(line => line.Split(' ')[0].Split('.')).Where(key => key is [_, "label"]).Select(key => key[0]), values.Keys);
            Assert.InRange(values[prefix + field]!.Value, least, most);
        }
    }

    [Fact]
    public async Task Days_until_full_follow_the_growth_since_the_oldest_mark_of_the_week()
    {
        var now = DateTimeOffset.UtcNow.ToUnixTimeSeconds();
        JsonObject Report(long at) => new()
        {
            ["timestamp"] = at,
            ["nickname"] = "one\ntwo #",
            ["stats"] = JsonNode.Parse("""{ "counters": {}, "stats": { "storage_server.consumed": 5000, "storage_server.disk_avail": 90000 } }"""),
        };
        await File.WriteAllTextAsync(Path.Join(Home, "stats.json"), new JsonObject { ["aa"] = Report(now), ["bb"] = Report(now), ["cc"] = Report(now - 3600) }.ToJsonString(), Wait.Cancellation);
        var marks = $"[[{now - (9 * 86400)}, 0], [{now - (2 * 86400)}, 3000]]";
        await File.WriteAllTextAsync(Path.Join(Home, "tahoe_days_until_full.json"), $$"""{ "aa": {{marks}}, "cc": {{marks}} }""", Wait.Cancellation);
        var source = $"env.statsfile {Path.Join(Home, "stats.json")}";

        var days = await ValuesAsync("days_until_full", source);

        Assert.InRange(days["naa_days"]!.Value, 90, 90.5);
        Assert.Equal((null, null), (days["nbb_days"], days["ncc_days"]));
        Assert.Contains("naa_days.label one_two _ (aa) days", await MuninRunAsync("days_until_full", source, "config"));
        Assert.Null((await ValuesAsync("days_until_full", $"env.url {grid.Server.OpsUrl()}"))["days"]);
        Assert.Contains("\"\": [[", await File.ReadAllTextAsync(Path.Join(Home, "tahoe_days_until_full.json"), Wait.Cancellation));
    }

    [Fact]
    public async Task It_configures_itself_for_what_its_source_has()
    {
        Assert.Equal(["yes"], await MuninRunAsync("", $"env.url {grid.Server.WebAddress}statistics?t=json", "autoconf"));
        Assert.Equal(["traffic", "memory"], await MuninRunAsync("", $"env.url {grid.Client.OpsUrl()}", "suggest"));
        Assert.Equal(["space", "memory", "days_until_full"], await MuninRunAsync("", $"env.url {grid.Gatherer.OpsUrl()}", "suggest"));
        Assert.Contains("latency_add-lease", await MuninRunAsync("", FromGatherer, "suggest"));

        var broken = $"env.url {grid.Server.OpsUrl("nothing")}";
        Assert.StartsWith("no (", Assert.Single(await MuninRunAsync("", broken, "autoconf")));
        Assert.Equal(["resident.value U"], await MuninRunAsync("memory", broken));
    }
}
