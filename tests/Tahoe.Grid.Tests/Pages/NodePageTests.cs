using Tahoe.Core.Caps;
using static Tahoe.Grid.Tests.Pages.BrowsedGrid;

namespace Tahoe.Grid.Tests.Pages;

[Collection<Browsed>]
public class NodePageTests(BrowsedGrid grid)
{
    [Fact]
    public async Task The_welcome_page_says_whether_an_upload_can_be_happy()
    {
        await using var tab = await grid.OpenAsync("/");
        Assert.StartsWith("Ready to store files", await tab.TextAsync(".notice.good"));

        await tab.GoAsync($"{grid.Neighbour.WebAddress}");
        Assert.Contains("3 servers can take new shares, and an upload needs 4.", await tab.TextAsync(".notice.bad"));
    }

    [Fact]
    public async Task The_status_page_follows_the_node_and_gives_each_servers_time()
    {
        await using var tab = await grid.OpenAsync("/status/");
        var index = $"{Cap.Parse(await grid.Node.PutAsync(Sample.Bytes(12_345))).Index}";
        await Wait.UntilAsync("the page to show the upload", async () => (await tab.TextAsync()).Contains(index, StringComparison.Ordinal));

        var upload = (await grid.Node.JsonAsync("/status?t=json"))["recent"]!.AsArray().Single(each => (string?)each!["storage-index-string"] == index)!;
        await tab.GoAsync($"/status/{upload["id"]}");

        Assert.Equal([Markup, "attic", "garage"], (await tab.TextsAsync("tbody .name")).Order(StringComparer.Ordinal));
    }

    [Fact]
    public async Task The_storage_page_shows_a_clients_report_as_text()
    {
        var cap = await grid.Node.PutAsync(Sample.Bytes(2222));
        await grid.ReportCorruptionAsync(cap, Markup);

        await using var tab = await grid.OpenAsync("/");

        // A machine that is very busy may miss the page's time limit.
        await Wait.UntilAsync("the report", async () => (await tab.GoAsync("/storage")).Ok && (await tab.TextAsync()).Contains($"{Cap.Parse(cap).Index}", StringComparison.Ordinal));
        await tab.ShowsMarkupAsTextAsync();
    }

    [Fact]
    public async Task The_introducer_counts_its_nodes_and_open_pages_hold_no_secret()
    {
        await Wait.UntilAsync("three announcements and two subscribers", async () => await grid.Introducer.JsonAsync("/?t=json") is var json
            && ((int?)json["announcement_summary"]!["storage"], (int?)json["subscription_summary"]!["storage"]) == (3, 2));
        Assert.Equal(1, (int)(await grid.Introducer.JsonAsync("/?t=json"))["announcement_distinct_hosts"]!["storage"]!);

        string[] secrets = [grid.Introducer.IntroducerFurl, grid.Gatherer.Read("stats_gatherer.furl"), grid.Node.Read("private/storage.furl"), grid.Console.TrimEnd('/')];
        (TestNode Node, string Target)[] pages = [(grid.Introducer, "/"), (grid.Introducer, "/?t=json"), (grid.Gatherer, "/"), (grid.Node, "/"), (grid.Node, "/storage"), (grid.Node, "/status/")];
        await Assert.AllAsync(pages, async page =>
        {
            var text = System.Text.Encoding.UTF8.GetString(await page.Node.FetchAsync(HttpMethod.Get, page.Target));
            Assert.All(secrets, secret => Assert.DoesNotContain(secret.Split('/')[^1], text));
        });
    }
}
