using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace Tahoe.Grid.Tests.Monitoring;

[Collection(typeof(Watched))]
public sealed class PrometheusTests(WatchedGrid grid)
{
    private TestNode[] Nodes => [grid.Server, grid.Client, grid.Gatherer];

    [Fact]
    public async Task Promtool_finds_no_fault_in_any_nodes_metrics()
    {
        foreach (var node in Nodes)
        {
            var metrics = (await node.AskOpsAsync("metrics")).Text;
            Assert.Contains("# TYPE tahoe_node_ready gauge", metrics);
            (await Tool.Named("promtool").RunAsync(["check", "metrics"], Encoding.UTF8.GetBytes(metrics))).Succeeded();
        }
    }

    [Fact]
    public async Task Every_alert_has_a_test_and_passes_it()
    {
        string[] Names(string file, string key) => [.. Regex.Matches(File.ReadAllText(Tool.OpsFile(file)), $@"{key}: (\w+)").Select(match => match.Groups[1].Value)];

        (await Tool.Named("promtool").RunAsync(["test", "rules", Tool.OpsFile("prometheus/alerts.test.yml")])).Succeeded();
        Assert.Equal(Names("prometheus/alerts.yml", "alert"), Names("prometheus/alerts.test.yml", "alertname"));
    }

    [Fact]
    public async Task Prometheus_scrapes_both_formats_and_has_every_metric_that_a_rule_or_a_panel_names()
    {
        var (port, rules) = (Ports.Next(), Tool.OpsFile("prometheus/alerts.yml"));
        await File.WriteAllTextAsync(grid.Grid.PathOf("prometheus.yml"), $$"""
            global: { scrape_interval: 3s }
            rule_files: ['{{rules}}']
            scrape_configs:
              - job_name: tahoe
                static_configs: [{ targets: [{{string.Join(", ", Nodes.Select(node => $"'{new Uri(node.OpsUrl()).Authority}'"))}}] }]
              - job_name: python-names
                metrics_path: /statistics
                params: { t: [openmetrics] }
                static_configs: [{ targets: ['{{grid.Server.WebAddress.Authority}}'] }]
            """, Wait.Cancellation);
        await using var prometheus = Tool.Named("prometheus").Start(
            [$"--config.file={grid.Grid.PathOf("prometheus.yml")}", $"--storage.tsdb.path={grid.Grid.PathOf("tsdb")}", $"--web.listen-address=127.0.0.1:{port}"]);
        await prometheus.PrintsAsync("ready to receive web requests");
        async Task<JsonArray> QueryAsync(string query) =>
            (await grid.Client.JsonAsync($"http://127.0.0.1:{port}/api/v1/query?query={Uri.EscapeDataString(query)}"))["data"]!["result"]!.AsArray();
        Task FindAsync(string query) => Wait.UntilAsync(query, async () => (await QueryAsync(query)).Count > 0);

        await FindAsync("sum(up) == 4");
        await FindAsync("""tahoe_storage_operations_total{operation="close"} == 4""");
        await FindAsync("tahoe_counters_storage_server_close == 4");
        Assert.Contains(WatchedGrid.Nickname, (await QueryAsync("tahoe_fleet_node_files == 2")).Select(series => (string?)series!["metric"]!["nickname"]));

        var dashboard = await File.ReadAllTextAsync(Tool.OpsFile("grafana/dashboard.json"), Wait.Cancellation);
        var named = Regex.Matches(dashboard + await File.ReadAllTextAsync(rules, Wait.Cancellation), @"\b(tahoe|process)_\w+").Select(match => match.Value).ToHashSet();
        var scraped = (await QueryAsync("""group by (__name__) ({job="tahoe"})""")).Select(series => (string)series!["metric"]!["__name__"]!);
        Assert.Contains("tahoe_fleet_time_until_full_seconds", named);
        Assert.Empty(named.Except(scraped));
        foreach (var target in JsonNode.Parse(dashboard)!["panels"]!.AsArray().SelectMany(panel => panel!["targets"]?.AsArray() ?? []))
        {
            await FindAsync(((string)target!["expr"]!).Replace("$instance", ".+").Replace("$__rate_interval", "5m"));
        }
    }
}
