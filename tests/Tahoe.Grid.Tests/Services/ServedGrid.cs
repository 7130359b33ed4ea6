using System.Text.Json.Nodes;

namespace Tahoe.Grid.Tests.Services;

/// <summary>A server, a helper with no web port, a key generator, and a 2-of-6 gateway that uses them. All log everything to a gatherer.</summary>
/// <remarks>A test that stops a node starts it again.</remarks>
public sealed class ServedGrid : IAsyncLifetime
{
    private int files;

    internal TestGrid Grid { get; } = new();

    internal TestNode Gatherer { get; private set; } = null!;

    internal TestNode Generator { get; private set; } = null!;

    internal TestNode Server { get; private set; } = null!;

    internal TestNode Helper { get; private set; } = null!;

    internal TestNode Client { get; private set; } = null!;

    /// <summary>The gateway's way to the helper.</summary>
    internal MeteredLine ToHelper { get; private set; } = null!;

    /// <summary>The gateway's way to the server.</summary>
    internal MeteredLine ToServer { get; private set; } = null!;

    public async ValueTask InitializeAsync()
    {
        Gatherer = await (await Grid.CreateAsync("log-gatherer", _ => TestGrid.Listening())).StartAsync();
        Generator = Logging(await Grid.CreateAsync("key-generator", _ => [.. TestGrid.Listening(), $"--ops-port={Ports.Endpoint(0)}", $"--webport={Ports.Endpoint(0)}"]));
        Server = Logging(await Grid.CreateServerAsync());
        await Task.WhenAll(Generator.StartAsync(), Server.StartAsync());

        Helper = Logging(await Grid.CreateAsync("node", _ => [.. TestGrid.Listening(), "--helper", "--no-storage", "--webport=none"]));
        await Helper.Configure("storage", "reserved_space", 0).Configure("helper", "max_space", "5MB").WithOpsPort().UseServers(Server).StartAsync();
        await HelperReadyAsync();

        (ToHelper, ToServer) = (new(Helper.Read("private/helper.furl")), new(Server.Read("private/storage.furl")));
        Client = Logging(await Grid.CreateClientAsync(total: 6)).UseServers(Server)
            .Configure("client", "helper.furl", ToHelper.Divert(Helper.Read("private/helper.furl")))
            .Configure("client", "helper.wait", "1 hour")
            .Configure("client", "key_generator.furl", Generator.Read("key_generator.furl"));
        Client.Write("private/servers.yaml", ToServer.Divert(Client.Read("private/servers.yaml")));
        await StartClientAsync();
    }

    public ValueTask DisposeAsync()
    {
        ToHelper?.Dispose();
        ToServer?.Dispose();
        return Grid.DisposeAsync();
    }

    /// <summary>Contents that no other test has stored.</summary>
    internal byte[] NewFile(int size) => [.. BitConverter.GetBytes(Interlocked.Increment(ref files)), .. Sample.Bytes(size - sizeof(int))];

    /// <param name="overrides">Variables for this start only.</param>
    internal async Task StartClientAsync(params (string Name, string Value)[] overrides)
    {
        Array.ForEach(overrides, each => Client.Environment[each.Name] = each.Value);
        await (await Client.StartAsync()).ConnectedAsync(1);
        Client.Environment.Clear();
    }

    internal Task HelperReadyAsync() => Wait.UntilAsync("the helper to reach the server", async () => (await Helper.MetricsAsync())["tahoe_client_connected_servers"] == 1);

    internal async Task<long> HelperFigureAsync(string name)
    {
        var figures = JsonNode.Parse((await Helper.AskOpsAsync("statistics?t=json")).Text)!;
        return (long)(figures["counters"]![$"chk_upload_helper.{name}"] ?? figures["stats"]![$"chk_upload_helper.{name}"])!;
    }

    /// <summary>The whole lines that have been gathered so far.</summary>
    internal List<JsonNode> GatheredLines() =>
        [.. Directory.GetFiles(Gatherer.PathOf("gathered"), "*.jsonl").Order().SelectMany(file => File.ReadAllText(file).Split('\n')[..^1]).Select(line => JsonNode.Parse(line)!)];

    private TestNode Logging(TestNode node) => node.Configure("node", "log_gatherer.furl", Gatherer.Read("log_gatherer.furl")).Configure("node", "log.level", "debug");
}

[CollectionDefinition]
public sealed class Served : ICollectionFixture<ServedGrid>;
