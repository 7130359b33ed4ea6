using System.Text.Json.Nodes;

namespace Tahoe.Grid.Tests.Monitoring;

/// <summary>A gatherer, and a server and a gateway that report to it. They have stored and read two files.</summary>
public sealed class WatchedGrid : IAsyncLifetime
{
    internal const string Nickname = "att\"ic\\ <b>é😀";
    internal const int FileSize = 1_400_000;

    internal TestGrid Grid { get; } = new();

    internal TestNode Gatherer { get; private set; } = null!;

    internal TestNode Server { get; private set; } = null!;

    /// <summary>It logs everything, as JSON.</summary>
    internal TestNode Client { get; private set; } = null!;

    internal string[] Caps { get; private set; } = [];

    public async ValueTask InitializeAsync()
    {
        Gatherer = await StartGathererAsync(Grid);
        Server = await ReportingTo(Gatherer, await Grid.CreateServerAsync(web: true)).Configure("node", "nickname", Nickname).StartAsync();
        Client = ReportingTo(Gatherer, await Grid.CreateClientAsync()).Configure("node", "log.format", "json").Configure("node", "log.level", "debug");
        await (await Client.UseServers(Server).StartAsync()).ConnectedAsync(1);
        Caps = [await Client.PutAsync(new byte[FileSize]), await Client.PutAsync(new byte[100], "?format=sdmf")];
        await Task.WhenAll(Caps.Select(Client.GetAsync));
        await Wait.UntilAsync("both nodes to report the files", () =>
            (long?)ReportOf(Gatherer, Server)?["stats"]!["stats"]!["storage_server.total_bucket_count"] == 2
            && ReportOf(Gatherer, Server)!["stats"]!["stats"]!["storage_server.consumed"] is not null
            && (long?)ReportOf(Gatherer, Client)?["stats"]!["counters"]!["downloader.bytes_downloaded"] == FileSize);
    }

    public ValueTask DisposeAsync() => Grid.DisposeAsync();

    internal static async Task<TestNode> StartGathererAsync(TestGrid grid) =>
        await (await grid.CreateAsync("stats-gatherer", _ => [.. TestGrid.Listening(), $"--ops-port={Ports.Endpoint(0)}"])).StartAsync();

    internal static TestNode ReportingTo(TestNode gatherer, TestNode node) =>
        node.WithOpsPort().Configure("client", "stats_gatherer.furl", gatherer.Read("stats_gatherer.furl")).Configure("client", "stats_gatherer.interval", 1);

    internal static JsonNode? ReportOf(TestNode gatherer, TestNode node) => JsonNode.Parse(gatherer.Read("stats.json"))![node.Read("my_nodeid")];
}

[CollectionDefinition]
public sealed class Watched : ICollectionFixture<WatchedGrid>;
