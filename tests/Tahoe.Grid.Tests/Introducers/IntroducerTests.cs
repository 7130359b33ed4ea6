namespace Tahoe.Grid.Tests.Introducers;

public sealed class IntroducerTests : GridTest
{
    [Fact]
    public async Task A_client_learns_of_earlier_and_later_servers()
    {
        var introducer = await Grid.StartIntroducerAsync();
        await Grid.StartServersAsync(1, introducer);
        var client = await StartClientAsync(introducer, servers: 1);

        var later = (await Grid.StartServersAsync(1, introducer))[0];

        await client.ConnectedAsync(2);
        await client.PutAsync(Sample.Bytes(5000));
        Assert.NotEmpty(later.ShareFiles());
    }

    [Fact]
    public async Task Servers_announce_themselves_again_to_a_restarted_introducer()
    {
        var introducer = await Grid.StartIntroducerAsync();
        var furl = introducer.IntroducerFurl;
        await Grid.StartServersAsync(1, introducer);
        var earlier = await StartClientAsync(introducer, servers: 1);

        await introducer.StopAsync(Signal.Kill);
        await introducer.StartAsync();

        Assert.Equal(furl, introducer.IntroducerFurl);
        await StartClientAsync(introducer, servers: 1);
        await Grid.StartServersAsync(1, introducer);
        await earlier.ConnectedAsync(2);
    }

    [Fact]
    public async Task A_client_restarts_and_works_while_the_introducer_is_down()
    {
        var introducer = await Grid.StartIntroducerAsync();
        await Grid.StartServersAsync(2, introducer);
        var client = await StartClientAsync(introducer, servers: 2);

        await introducer.StopAsync();
        await client.StopAsync();
        await (await client.StartAsync()).ConnectedAsync(2);

        Assert.Equal(Sample.Bytes(5000), await client.GetAsync(await client.PutAsync(Sample.Bytes(5000))));
    }

    [Fact]
    public async Task A_client_follows_a_server_that_moves_even_from_an_old_backup()
    {
        var introducer = await Grid.StartIntroducerAsync();
        var server = (await Grid.StartServersAsync(1, introducer))[0];
        var client = await StartClientAsync(introducer, servers: 1);
        var cap = await client.PutAsync(Sample.Bytes(5000));

        await server.StopAsync();
        await client.ConnectedAsync(0);
        File.Delete(server.PathOf("announcement-seqnum"));
        var port = Ports.Next();
        server.Environment["TAHOE__NODE__TUB_PORT"] = Ports.Endpoint(port);
        server.Environment["TAHOE__NODE__TUB_LOCATION"] = $"tcp:127.0.0.1:{port}";
        await server.StartAsync();

        await client.ConnectedAsync(1);
        Assert.Equal(Sample.Bytes(5000), await client.GetAsync(cap));
    }

    [Fact]
    public async Task Several_introducers_and_static_servers_add_up_and_each_server_counts_once()
    {
        var (first, second) = (await Grid.StartIntroducerAsync(), await Grid.StartIntroducerAsync());
        var both = $"introducers:\n  first:\n    furl: {first.IntroducerFurl}\n  second:\n    furl: {second.IntroducerFurl}\n";
        var onBoth = await (await Grid.CreateServerAsync()).Write("private/introducers.yaml", both).StartAsync();
        await (await Grid.CreateServerAsync()).Configure("client", "introducer.furl", second.IntroducerFurl).StartAsync();
        var unannounced = (await Grid.StartServersAsync(1))[0];

        var client = (await Grid.CreateClientAsync(happy: 3)).Write("private/introducers.yaml", both).UseServers(onBoth, unannounced);
        await (await client.StartAsync()).ConnectedAsync(3);

        var status = await client.JsonAsync("/?t=json");
        Assert.Equal((3, 2), (status["servers"]!.AsArray().Count, status["introducers"]!["statuses"]!.AsArray().Count));
        Assert.Equal(Sample.Bytes(5000), await client.GetAsync(await client.PutAsync(Sample.Bytes(5000))));
        await StartClientAsync(first, servers: 1);
    }

    [Fact]
    public async Task The_entry_that_a_server_writes_is_all_that_a_client_needs()
    {
        var server = await Grid.CreateServerAsync();
        server.Environment["TAHOE__NODE__NICKNAME"] = "größe: \"😀\" #1";
        await server.StartAsync();

        var client = (await Grid.CreateClientAsync()).Write("private/servers.yaml", server.Read("private/server-entry.yaml"));
        await (await client.StartAsync()).ConnectedAsync(1);

        Assert.Equal("größe: \"😀\" #1", $"{(await client.JsonAsync("/?t=json"))["servers"]![0]!["nickname"]}");
    }

    private async Task<TestNode> StartClientAsync(TestNode introducer, int servers) =>
        await (await (await Grid.CreateClientAsync(introducer)).StartAsync()).ConnectedAsync(servers);
}
