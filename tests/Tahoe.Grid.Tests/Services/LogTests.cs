using System.Net.Sockets;
using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Tahoe.Core.Caps;

namespace Tahoe.Grid.Tests.Services;

[Collection(typeof(Served))]
public sealed partial class LogTests(ServedGrid grid)
{
    [Fact]
    public async Task The_gathered_logs_hold_no_cap_or_secret_after_a_full_workload()
    {
        var client = grid.Client;
        var root = Encoding.ASCII.GetString(await client.FetchAsync(HttpMethod.Post, "/uri?t=mkdir"));
        List<string> caps = [root];
        foreach (var format in new[] { "chk", "sdmf", "mdmf" })
        {
            caps.Add(await client.PutAsync(grid.NewFile(300_000), $"/{root}/secretname/{format}?format={format}"));
            await client.GetAsync(caps[^1]);
        }

        await client.PutAsync(grid.NewFile(100), $"/{caps[^1]}");
        var damaged = caps[1..].Select(cap => $"{Cap.Parse(cap).Index}").ToList();
        foreach (var share in grid.Server.ShareFiles().Where(file => damaged.Exists(file.Contains) && Path.GetFileName(file) == "0"))
        {
            await using var file = File.OpenWrite(share);
            file.Position = file.Length / 2;
            await file.WriteAsync("damage"u8.ToArray(), Wait.Cancellation);
        }

        await client.FetchAsync(HttpMethod.Post, $"/uri/{root}?t=stream-deep-check&verify=true&repair=true&add-lease=true");
        await client.FetchAsync(HttpMethod.Delete, $"/uri/{root}/secretname/chk");
        foreach (var wrong in new[] { $"{root}/absent", $"{root}?t=nonsense", caps[1][..^1] + "x", caps[1].Replace(":2:6:", ":2:5:") })
        {
            using var refusal = await client.SendAsync(HttpMethod.Get, $"/uri/{wrong}");
            Assert.False(refusal.IsSuccessStatusCode);
        }

        TestNode[] nodes = [client, grid.Helper, grid.Server, grid.Generator];
        var secrets = nodes.Append(grid.Gatherer).SelectMany(node => Directory.GetFiles(node.PathOf("private")))
            .Where(file => Path.GetExtension(file) != ".yaml").Select(File.ReadAllText).Select(text => text.StartsWith("pb://", StringComparison.Ordinal) ? text.Split('/')[^1] : text)
            .Concat(caps).Concat(caps.Select(cap => Cap.Parse(cap)).OfType<MutableWriteCap>().Select(cap => cap.ReadOnly!.Text))
            .SelectMany(text => LongWord().Matches(text), (_, word) => word.Value).Append("URI:").Append("URI%3A").Append("secretname").ToList();

        // A node's lines arrive in order, so all the others come before the one that says that it runs again.
        var since = grid.GatheredLines().Count;
        await client.StopAsync();
        await grid.StartClientAsync();
        await Wait.UntilAsync("every node's lines", () => nodes.All(node => From(node).Any())
            && From(client, since).Any(line => $"{line["Message"]}".StartsWith("The client is running", StringComparison.Ordinal))
            && From(grid.Server).Any(line => damaged.Exists($"{line["Message"]}".Contains)));

        var text = string.Concat(Directory.GetFiles(grid.Gatherer.PathOf("gathered")).Select(File.ReadAllText));
        Assert.True(secrets.Count > 50);
        Assert.All(secrets, secret => Assert.DoesNotContain(secret, text));
        Assert.Contains(From(client), line => $"{line["LogLevel"]} {line["Nickname"]}" == $"Debug {client.Name}" && line["State"]!["Server"] is not null);
    }

    [Fact]
    public async Task A_node_works_without_its_gatherer_and_sends_what_it_kept_afterwards()
    {
        await grid.Gatherer.StopAsync(Signal.Kill);
        var since = grid.GatheredLines().Count;

        await grid.StartClientAsync();
        var data = grid.NewFile(1000);
        Assert.Equal(data, await grid.Client.GetAsync(await grid.Client.PutAsync(data)));
        await grid.Client.Process.PrintsAsync("The log gatherer is down");
        await grid.Gatherer.StartAsync();

        await Wait.UntilAsync("the lines from the outage", () => From(grid.Client, since).Any(line => $"{line["State"]!["Service"]} {line["LogLevel"]}" == "log gatherer Warning"));
        Assert.Equal(0, (int)(await grid.Client.JsonAsync("/statistics?t=json"))["counters"]!["log.dropped_lines"]!);
    }

    [Fact]
    public async Task Tail_follows_a_node_below_its_own_level_until_it_stops()
    {
        var port = Ports.Next();
        var node = await grid.Grid.CreateAsync("introducer", _ => [$"--port={Ports.Endpoint(port)}", $"--location=tcp:127.0.0.1:{port}"]);
        await node.Configure("node", "colour", "red").StartAsync();
        await using var text = node.Program.Start(["debug", "tail", "--level=debug", node.Root]);
        await using var json = node.Program.Start(["debug", "tail", "--json", "--level=warning", node.PathOf("private/logport.furl")]);
        await Task.WhenAll(text.PrintsAsync("colour"), json.PrintsAsync("colour"));

        using var stranger = new TcpClient("127.0.0.1", port);
        await stranger.GetStream().WriteAsync("GET / HTTP/1.1\r\n\r\n"u8.ToArray(), Wait.Cancellation);
        await text.PrintsAsync("Foolscap");

        Assert.DoesNotContain("Foolscap", (await node.StopAsync()).Errors);
        Assert.Contains("The node has stopped.", (await text.ExitAsync()).Succeeded().Errors);
        Assert.Equal("Warning", (string?)JsonNode.Parse((await json.ExitAsync()).Succeeded().Output)!["LogLevel"]);
        (await node.CommandAsync(["debug", "tail"])).FailedWith("Is it running");
    }

    [GeneratedRegex("[A-Za-z0-9+_-]{20,}")]
    private static partial Regex LongWord();

    private IEnumerable<JsonNode> From(TestNode node, int since = 0) => grid.GatheredLines().Skip(since).Where(line => (string?)line["TubId"] == node.Read("my_nodeid"));
}
