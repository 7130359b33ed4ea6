using System.Text;
using System.Text.Json.Nodes;
using Tahoe.Core.Announcements;
using Tahoe.Core.Text;
using Tahoe.Network.Tests.Rig;

namespace Tahoe.Grid.Tests.ExistingGrids;

public sealed class ExistingGridTests : GridTest
{
    private static readonly byte[] Data = Sample.Bytes(1_500_000);

    [Fact]
    public async Task Either_end_can_force_Foolscap()
    {
        var introducer = await Grid.StartIntroducerAsync();
        await Task.WhenAll(
            (await Grid.CreateServerAsync(introducer)).StartAsync(),
            (await Grid.CreateServerAsync(introducer)).Configure("storage", "force_foolscap", true).StartAsync());
        var (usual, forcing) = (await Grid.CreateClientAsync(introducer, happy: 2), await Grid.CreateClientAsync(introducer, happy: 2));
        await Task.WhenAll(usual.StartAsync(), forcing.Configure("client", "force_foolscap", true).StartAsync());

        Assert.Equal(["Foolscap", "HTTPS"], await ProtocolsAsync(await usual.ConnectedAsync(2)));
        Assert.Equal(["Foolscap", "Foolscap"], await ProtocolsAsync(await forcing.ConnectedAsync(2)));
        Assert.Equal(Data, await usual.GetAsync(await forcing.PutAsync(Data)));
        Assert.Equal(Data[1..], await forcing.GetAsync(await usual.PutAsync(Data[1..])));
    }

    [Fact]
    public async Task A_client_with_a_grid_manager_uploads_only_to_certified_servers_and_reads_from_any()
    {
        var manager = NodeKey.Create();
        var servers = await Grid.StartServersAsync(2);
        var client = await Grid.StartClientAsync([servers[0]]);
        var earlier = await client.PutAsync(Data);
        var (uncertified, certified) = (servers[0], servers[1]);
        var before = uncertified.ShareFiles();
        await Task.WhenAll(certified.StopAsync(), client.StopAsync());

        await (await client.Configure("grid_managers", "ours", manager.PublicKey).StartAsync()).ConnectedAsync(1);
        Assert.Equal(Data, await client.GetAsync(earlier));
        using var refused = await client.SendAsync(HttpMethod.Put, "/uri", new ByteArrayContent(Data[1..]));
        Assert.Contains("has no valid grid-manager certificate", await refused.Content.ReadAsStringAsync(Wait.Cancellation));
        await client.StopAsync();

        certified.Configure("storage", "grid_management", true).Configure("grid_manager_certificates", "ours", "ours.cert");
        (await certified.CommandAsync(["run"])).FailedWith("does not exist");
        await certified.Write("ours.cert", Certify(manager, certified)).StartAsync();
        client.Write("private/servers.yaml", certified.Read("private/server-entry.yaml") + uncertified.Read("private/server-entry.yaml")["storage:".Length..]);
        await (await client.StartAsync()).ConnectedAsync(2);
        await client.PutAsync(Data[1..]);

        Assert.Equal(4, certified.ShareFiles().Length);
        Assert.Equal(before, uncertified.ShareFiles());
    }

    [Fact]
    public async Task Hidden_nodes_reach_everything_through_their_proxy()
    {
        using var proxy = new SocksProxy();
        var introducer = await Grid.StartIntroducerAsync();
        var port = Ports.Next();
        string[] hidden = ["--hide-ip", $"--introducer={introducer.IntroducerFurl}"];
        var onion = await Grid.CreateAsync("node", _ => [.. hidden, "--webport=none", $"--port={Ports.Endpoint(port)}", $"--location=tor:server.onion:{port}"]);
        var client = await Grid.CreateAsync("client", _ => [.. hidden, $"--webport={Ports.Endpoint(Ports.Next())}", "--shares-happy=1"]);
        onion.Configure("storage", "reserved_space", 0).Configure("storage", "force_foolscap", true);
        await Task.WhenAll(new[] { onion, client }.Select(node => node.Configure("tor", "socks.port", $"tcp:{proxy.Endpoint}").StartAsync()));
        await client.ConnectedAsync(1);

        Assert.Equal(Data, await client.GetAsync(await client.PutAsync(Data)));
        Assert.Equal(["address 127.0.0.1", "name server.onion"], proxy.Requests.Distinct().Order());
    }

    [Fact]
    public async Task Both_kinds_of_node_meet_again_after_a_Python_introducer_restarts()
    {
        var introducer = await Grid.StartIntroducerAsync(TahoeProgram.Peer);
        await Grid.StartServersAsync(1, introducer);
        var ours = await (await (await Grid.CreateClientAsync(introducer)).StartAsync()).ConnectedAsync(1);

        await introducer.StopAsync();
        await introducer.StartAsync();
        await Grid.StartServersAsync(1, introducer, TahoeProgram.Peer);
        var theirs = await (await Grid.CreateClientAsync(introducer, TahoeProgram.Peer)).StartAsync();

        await Task.WhenAll(ours.ConnectedAsync(2), theirs.ConnectedAsync(2));
        Assert.Equal(Data, await ours.GetAsync(await theirs.PutAsync(Data)));
    }

    private static string Certify(NodeKey manager, TestNode server)
    {
        var statement = $$"""{"expires":"2999-01-01T00:00:00+00:00","public_key":"{{server.Read("node.pubkey")}}","version":1}""";
        return new JsonObject { ["certificate"] = statement, ["signature"] = Base32.Encode(manager.Sign(Encoding.UTF8.GetBytes(statement))) }.ToJsonString();
    }

    private static async Task<IEnumerable<string>> ProtocolsAsync(TestNode client) =>
        (await client.JsonAsync("/?t=json"))["servers"]!.AsArray().Select(server => $"{server!["connection_status"]}".Split(' ')[^1]).Order();
}
