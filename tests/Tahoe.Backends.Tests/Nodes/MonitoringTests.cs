using System.Net;
using System.Text.Json.Nodes;

namespace Tahoe.Backends.Tests.Nodes;

[Collection(typeof(Alone))]
public sealed class MonitoringTests : NodeTest
{
    [Fact]
    public async Task A_remote_server_has_the_capacity_of_max_space_and_in_an_outage_is_alive_but_not_ready()
    {
        var server = (await CreateServerAsync("postgres", leases: "postgres")).Configure("storage", "max_space", "1MB");
        await server.WithOpsPort().StartAsync();
        await (await Grid.StartClientAsync([server])).PutAsync(Noise(1000));

        var metrics = await server.WholeMetricsAsync();
        var stats = JsonNode.Parse((await server.AskOpsAsync("statistics?t=json")).Text)!["stats"]!;
        var held = metrics["tahoe_storage_share_bytes{kind=\"immutable\"}"];
        Assert.InRange(held, 2000, 20_000);
        Assert.Equal([1e6, held, 1e6 - held, 1], "disk_total disk_used disk_avail total_bucket_count".Split(' ').Select(name => (double)stats[$"storage_server.{name}"]!));
        Assert.InRange(metrics["tahoe_backend_request_duration_seconds_count{request=\"put\"}"], 4, 1000);

        await TestServers.WhileStoppedAsync("postgres", async () =>
        {
            await server.BecomesAsync(HttpStatusCode.ServiceUnavailable);
            Assert.Equal(HttpStatusCode.OK, (await server.AskOpsAsync("healthz")).Status);
            var during = await server.MetricsAsync();
            Assert.Equal(0, during["tahoe_node_ready"]);
            Assert.True(during["tahoe_backend_errors_total{request=\"read\"}"] > 0);
        });

        await server.BecomesAsync(HttpStatusCode.OK);
    }
}
