using System.Net;
using System.Text;

namespace Tahoe.Grid.Tests.Nodes;

public sealed class ConfigurationTests : GridTest
{
    [Theory]
    [InlineData("storage", "reserved_space", "lots", "[storage] reserved_space must be a size")]
    [InlineData("node", "reveal-IP-address", "false", "the node would connect directly")]
    [InlineData("storage", "enabled", "true", "[node] tub.port is disabled")]
    public async Task A_bad_value_stops_the_node_with_one_line(string section, string key, string value, string explanation)
    {
        var client = await Grid.CreateClientAsync();
        client.Write("tahoe.cfg", client.Read("tahoe.cfg").Replace("enabled = false", "")).Configure(section, key, value);

        Assert.Contains(client.PathOf("tahoe.cfg"), (await client.CommandAsync(["run"])).FailedWith(explanation));
    }

    [Theory]
    [InlineData("private/introducers.yaml", "names no introducer")]
    [InlineData("private/servers.yaml", "names no server")]
    public async Task An_emptied_file_gets_a_warning(string name, string warning)
    {
        var client = (await Grid.CreateClientAsync()).Write(name, "");

        Assert.Contains($"{client.PathOf(name)} {warning}", (await client.CommandAsync(["run"])).Succeeded().Errors);
    }

    [Fact]
    public async Task A_taken_port_is_named()
    {
        var (client, port) = (await Grid.CreateClientAsync(), Ports.Next());
        using var taken = Ports.Occupy(port);
        client.Environment["TAHOE__NODE__WEB_PORT"] = Ports.Endpoint(port);

        Assert.Contains($"{port}", (await client.CommandAsync(["run"])).FailedWith("[node] web.port"));
    }

    [Fact]
    public async Task A_file_from_Windows_runs_with_a_warning_for_its_typo_and_is_not_rewritten()
    {
        var client = await Grid.CreateClientAsync();
        var text = "[Node]\r\nWeb.Port: tcp:0:interface=127.0.0.1\r\nnicknme = x\r\n[storage]\r\nenabled = No\r\n[node]\r\ntub.port=disabled\r\ntub.location=disabled";
        File.WriteAllText(client.PathOf("tahoe.cfg"), text, Encoding.Unicode);
        var saved = File.ReadAllBytes(client.PathOf("tahoe.cfg"));

        await client.StartAsync();

        await client.Process.PrintsAsync("line 3: [node] nicknme is unknown, and has no effect; the nearest known key is [node] nickname.");
        Assert.Equal("a"u8.ToArray(), await client.GetAsync("URI:LIT:me"));
        Assert.Equal(saved, File.ReadAllBytes(client.PathOf("tahoe.cfg")));
    }

    [Theory]
    [InlineData("TAHOE__STORAGE__READONLY", "yes")]
    [InlineData("TAHOE__STORAGE__RESERVED_SPACE", "8EB")]
    public async Task The_environment_can_close_a_server_to_uploads(string name, string value)
    {
        var server = await Grid.CreateServerAsync();
        server.Environment[name] = value;
        var client = await Grid.StartClientAsync([await server.StartAsync()]);

        using var refused = await client.SendAsync(HttpMethod.Put, "/uri", new ByteArrayContent(Sample.Bytes(5000)));

        Assert.True(refused.StatusCode >= HttpStatusCode.InternalServerError);
        Assert.Empty(server.ShareFiles());
    }

    [Fact]
    public async Task Encoding_segment_size_and_convergence_decide_the_cap()
    {
        var servers = await Grid.StartServersAsync(1);
        async Task<string> CapAsync(int segmentSize)
        {
            var client = (await Grid.CreateClientAsync(needed: 1, total: 2)).UseServers(servers).Write("private/convergence", "\r\n")
                .Configure("client", "shares._max_immutable_segment_size_for_testing", segmentSize);
            return await (await (await client.StartAsync()).ConnectedAsync(1)).PutAsync(Sample.Bytes(5000));
        }

        string[] caps = [await CapAsync(1024), await CapAsync(1024), await CapAsync(2048)];

        Assert.EndsWith(":1:2:5000", caps[0]);
        Assert.Equal(caps[0], caps[1]);
        Assert.NotEqual(caps[0], caps[2]);
    }
}
