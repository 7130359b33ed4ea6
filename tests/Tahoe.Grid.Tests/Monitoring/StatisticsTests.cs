using System.Net;
using System.Text;
using System.Text.Json.Nodes;

namespace Tahoe.Grid.Tests.Monitoring;

[Collection(typeof(Watched))]
public sealed class StatisticsTests(WatchedGrid grid)
{
    [Fact]
    public async Task Every_documented_name_is_there_and_the_formats_agree()
    {
        string[] operations = ["allocate", "write", "close", "abort", "get", "read", "readv", "writev", "add-lease", "renew", "cancel"];
        string[] measures = ["mean", .. "01_0 10_0 50_0 90_0 95_0 99_0 99_9".Split(' ').Select(rank => rank + "_percentile")];
        var (json, metrics) = (await grid.Server.JsonAsync("/statistics?t=json"), await grid.Server.WholeMetricsAsync());

        Assert.All(
            [
                .. operations.SelectMany(operation => measures.Select(measure => $"storage_server.latencies.{operation}.{measure}")),
                .. "allocated disk_total disk_used disk_free_for_root disk_free_for_nonroot disk_avail reserved_space accepting_immutable_shares total_bucket_count"
                    .Split(' ').Select(name => "storage_server." + name),
                "node.uptime", "cpu_monitor.1min_avg", "cpu_monitor.5min_avg", "cpu_monitor.15min_avg", "cpu_monitor.total", "load_monitor.avg_load", "load_monitor.max_load",
            ],
            (string name) => Assert.True(json["stats"]!.AsObject().ContainsKey(name), name));
        Assert.All(operations, operation =>
            Assert.Equal((double)json["counters"]![$"storage_server.{operation}"]!, metrics[$"tahoe_storage_operations_total{{operation=\"{operation}\"}}"]));

        // Each share reached the server in several pieces.
        Assert.Equal((1, 4), ((int)json["counters"]!["storage_server.allocate"]!, (int)json["counters"]!["storage_server.close"]!));
        Assert.Equal((double)json["counters"]!["storage_server.bytes_added"]!, metrics["tahoe_storage_share_bytes{kind=\"immutable\"}"]);
        Assert.Equal(4, metrics["tahoe_storage_operation_duration_seconds_bucket{operation=\"close\",le=\"+Inf\"}"]);
        Assert.Equal(8, metrics["tahoe_backend_requests_total{request=\"commit\"}"]);
        var openMetrics = (await grid.Server.AskOpsAsync("statistics?t=openmetrics")).Text;
        Assert.Contains("\ntahoe_counters_storage_server_close 4\n", openMetrics);
        Assert.Contains("\ntahoe_stats_storage_server_latencies_close{quantile=\"0.999\"} NaN\n", openMetrics);
        Assert.Matches(@"storage_server\.close</code></td>\s*<td[^>]*>4</td>", (await grid.Server.AskOpsAsync("statistics")).Text);
    }

    [Fact]
    public async Task A_gateway_counts_files_and_their_plaintext()
    {
        var counters = (await grid.Client.JsonAsync("/statistics?t=json"))["counters"]!.AsObject().ToDictionary(pair => pair.Key, pair => (int)pair.Value!);

        Assert.Equal(
            new Dictionary<string, int>
            {
                ["uploader.files_uploaded"] = 1,
                ["uploader.bytes_uploaded"] = WatchedGrid.FileSize,
                ["downloader.files_downloaded"] = 1,
                ["downloader.bytes_downloaded"] = WatchedGrid.FileSize,
                ["mutable.files_published"] = 1,
                ["mutable.bytes_published"] = 100,
                ["mutable.files_retrieved"] = 1,
                ["mutable.bytes_retrieved"] = 100,
            },
            counters);
    }

    [Fact]
    public async Task The_storage_document_has_the_holdings_and_only_a_server_has_one()
    {
        var storage = await grid.Server.JsonAsync("/storage?t=json");

        Assert.Equal((2, 0), ((int)storage["bucket-counter"]!["last-complete-bucket-count"]!, (int)storage["lease-checker"]!["last-cycle-finished"]!));
        Assert.Equal((4, 1_000_000), ((int)storage["store"]!["mutable-shares"]!, (int)storage["stats"]!["storage_server.reserved_space"]!));
        Assert.Contains("<strong>disk</strong>", Encoding.UTF8.GetString(await grid.Server.FetchAsync(HttpMethod.Get, "/storage")));
        using var none = await grid.Client.SendAsync(HttpMethod.Get, "/storage?t=json");
        Assert.Equal(HttpStatusCode.NotFound, none.StatusCode);
    }

    [Fact]
    public async Task A_gateway_gives_its_statistics_to_a_POST_as_Python_Tahoes_status_command_sends_it()
    {
        var reply = await grid.Client.FetchAsync(HttpMethod.Post, "/statistics?t=json", new FormUrlEncodedContent([new("t", "json"), new("token", "ignored")]));

        Assert.Equal(WatchedGrid.FileSize, (long?)JsonNode.Parse(reply)!["counters"]!["uploader.bytes_uploaded"]);
    }

    [Theory]
    [InlineData("GET", "healthz", 200)]
    [InlineData("HEAD", "healthz", 200)]
    [InlineData("GET", "readyz", 200)]
    [InlineData("GET", "statistics/", 200)]
    [InlineData("GET", "statistics?t=yaml", 400)]
    [InlineData("POST", "metrics", 405)]
    [InlineData("POST", "statistics", 405)]
    [InlineData("GET", "", 404)]
    [InlineData("GET", "uri/URI:LIT:mzxw6", 404)]
    [InlineData("PUT", "uri", 404)]
    [InlineData("GET", "status/", 404)]
    [InlineData("GET", "storage", 404)]
    public async Task The_ops_port_of_a_gateway_serves_four_routes_and_no_more(string method, string path, int status) =>
        Assert.Equal((HttpStatusCode)status, (await grid.Client.AskOpsAsync(path, new(method))).Status);

    [Fact]
    public async Task Logs_are_quiet_or_else_JSON_and_no_secret_reaches_them_or_a_figure()
    {
        var logs = grid.Client.Process.Errors;
        var shown = logs + (await grid.Server.AskOpsAsync("metrics")).Text + (await grid.Client.AskOpsAsync("metrics")).Text + grid.Gatherer.Read("stats.json");

        Assert.Equal("", grid.Gatherer.Process.Errors);
        Assert.NotEmpty(logs);
        Assert.All(logs.Split('\n')[..^1], line => Assert.All(["Timestamp", "LogLevel", "Category", "Message"], field => Assert.NotNull(JsonNode.Parse(line)![field])));
        Assert.All(
            [.. grid.Caps.Select(cap => cap.Split(':')[2]), grid.Server.Read("private/storage.furl").Split('/')[^1], grid.Gatherer.Read("stats_gatherer.furl").Split('/')[^1]],
            (string secret) => Assert.DoesNotContain(secret, shown));
    }

    [Fact]
    public async Task Python_loads_the_pickle_and_finds_what_the_JSON_holds()
    {
        const string Script = """
            import json, pickle, sys
            pickled, plain = pickle.load(open(sys.argv[1], "rb")), json.load(open(sys.argv[2], "rb"))
            assert pickled.keys() == plain.keys() and len(plain) == 2
            one, other = pickled[sys.argv[3]], plain[sys.argv[3]]
            assert one.keys() == other.keys() == {"timestamp", "nickname", "stats"} and type(one["timestamp"]) is float
            assert one["nickname"] == other["nickname"] and one["stats"]["counters"].keys() == other["stats"]["counters"].keys()
            stats = one["stats"]["stats"]
            assert stats["storage_server.disk_total"] == other["stats"]["stats"]["storage_server.disk_total"]
            sys.stdout.buffer.write(f"{one['nickname']} {one['stats']['counters']['storage_server.close']!r} {stats['storage_server.latencies.cancel.mean']}".encode())
            """;

        var python = await Tool.Named("python3").RunAsync(["-c", Script, grid.Gatherer.PathOf("stats.pickle"), grid.Gatherer.PathOf("stats.json"), grid.Server.Read("my_nodeid")]);

        Assert.Equal($"{WatchedGrid.Nickname} 4 None", python.Succeeded().Output);
    }
}
