using System.Net;

namespace Tahoe.Grid.Tests.Monitoring;

public sealed class OutageTests : GridTest
{
    [Fact]
    public async Task Without_its_store_a_server_is_alive_and_scraped_but_not_ready_until_the_store_is_back()
    {
        var server = await (await Grid.CreateServerAsync()).WithOpsPort().Configure("storage", "max_space", "5MB").StartAsync();
        await server.BecomesAsync(HttpStatusCode.OK);
        Assert.Equal(5e6, (await server.WholeMetricsAsync())["tahoe_storage_capacity_bytes"]);

        Directory.Move(server.PathOf("storage/shares"), server.PathOf("away"));
        await server.BecomesAsync(HttpStatusCode.ServiceUnavailable);

        Assert.Contains("backend", (await server.AskOpsAsync("readyz")).Text);
        Assert.Equal(HttpStatusCode.OK, (await server.AskOpsAsync("healthz")).Status);
        var metrics = await server.MetricsAsync();
        Assert.Equal((0, 0), (metrics["tahoe_node_ready"], metrics["tahoe_statistics_source_up{source=\"space\"}"]));

        Directory.Move(server.PathOf("away"), server.PathOf("storage/shares"));
        await server.BecomesAsync(HttpStatusCode.OK);
    }

    [Fact]
    public async Task A_gatherer_made_from_its_two_private_files_keeps_its_address_and_its_nodes_find_it_again()
    {
        var gatherer = await WatchedGrid.StartGathererAsync(Grid);
        var furl = gatherer.Read("stats_gatherer.furl");
        var introducer = await WatchedGrid.ReportingTo(gatherer, await Grid.CreateAsync("introducer", _ => TestGrid.Listening())).StartAsync();
        await Wait.UntilAsync("a report", () => WatchedGrid.ReportOf(gatherer, introducer) is not null);
        await introducer.BecomesAsync(HttpStatusCode.OK);
        Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(gatherer.PathOf("stats_gatherer.furl")));

        (await gatherer.StopAsync()).Succeeded();
        await introducer.Process.PrintsAsync("Cannot report to the stats gatherer");
        var last = (double)WatchedGrid.ReportOf(gatherer, introducer)!["timestamp"]!;
        File.Delete(gatherer.PathOf("stats_gatherer.furl"));
        await gatherer.Write("private/stats_gatherer.furl", $"pb://{new string('a', 32)}@tcp:127.0.0.1:1/{furl.Split('/')[^1]}").StartAsync();

        Assert.Equal(furl, gatherer.Read("stats_gatherer.furl"));
        await Wait.UntilAsync("a later report", () => (double)WatchedGrid.ReportOf(gatherer, introducer)!["timestamp"]! > last);
        Assert.DoesNotContain(furl.Split('/')[^1], introducer.Process.Errors);
    }
}
