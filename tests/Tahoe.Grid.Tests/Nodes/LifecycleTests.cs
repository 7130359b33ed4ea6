using System.Globalization;

namespace Tahoe.Grid.Tests.Nodes;

public sealed class LifecycleTests : GridTest
{
    private static readonly string[] IdentityFiles =
        ["my_nodeid", "node.pubkey", "permutation-seed", "private/node.pem", "private/node.privkey", "private/storage.furl", "private/secret", "private/convergence"];

    [Theory]
    [InlineData(15)]
    [InlineData(9)]
    public async Task A_restart_keeps_identity_configuration_and_files(int signal)
    {
        var server = await (await Grid.CreateServerAsync(web: true)).StartAsync();
        string[] Kept() => [.. IdentityFiles.Append("tahoe.cfg").Select(server.Read)];
        var before = Kept();
        var client = await Grid.StartClientAsync([server]);
        var cap = await client.PutAsync(Sample.Bytes(5000));

        await Task.WhenAll(server.StopAsync((Signal)signal), client.StopAsync((Signal)signal));
        await server.StartAsync();
        await (await client.StartAsync()).ConnectedAsync(1);

        Assert.Equal(before, Kept());
        Assert.StartsWith("pub-v0-", client.Read("node.pubkey"));
        Assert.Equal(Sample.Bytes(5000), await client.GetAsync(cap));
        Assert.Equal(cap, await client.PutAsync(Sample.Bytes(5000)));
    }

    [Fact]
    public async Task Sigterm_stops_every_kind_of_node_cleanly_and_quietly()
    {
        var introducer = await Grid.StartIntroducerAsync();
        var server = (await Grid.StartServersAsync(1, introducer))[0];
        var client = await (await (await Grid.CreateClientAsync(introducer)).StartAsync()).ConnectedAsync(1);
        await client.GetAsync(await client.PutAsync(Sample.Bytes(5000)));

        foreach (var (node, kind) in new[] { (client, "client"), (server, "client"), (introducer, "introducer") })
        {
            var result = await node.StopAsync();
            Assert.Equal((0, $"'tahoe run' in '{node.Root}'\n{kind} running\n", ""), (result.ExitCode, result.Output, result.Errors));
            Assert.False(File.Exists(node.PathOf("running.process")));
        }
    }

    [Fact]
    public async Task A_second_run_fails_and_disturbs_nothing()
    {
        var client = await (await Grid.CreateClientAsync()).StartAsync();
        client.Environment["TAHOE__NODE__WEB_PORT"] = Ports.Endpoint(Ports.Next());

        (await client.CommandAsync(["run", "--allow-stdin-close"])).FailedWith($"already running, as process {client.Process.Id}");

        Assert.Equal("a"u8.ToArray(), await client.GetAsync("URI:LIT:me"));
        Assert.StartsWith(client.Process.Id.ToString(CultureInfo.InvariantCulture) + " ", client.Read("running.process"));
    }

    [Fact]
    public async Task The_end_of_standard_input_stops_a_node_unless_allowed()
    {
        var client = await Grid.CreateClientAsync();
        Assert.Contains("--allow-stdin-close", (await client.CommandAsync(["run"])).Succeeded().Output);

        await using var process = client.Program.Start(["run", "--allow-stdin-close", "--basedir", client.Root]);
        await process.FinishInputAsync([]);
        await process.PrintsAsync("client running");
        Assert.Equal("a", (await client.CommandAsync(["get", "URI:LIT:me"])).Succeeded().Output);
        (await process.StopAsync()).Succeeded();
    }

    [Fact]
    public async Task Secrets_are_closed_to_other_users()
    {
        var server = await Grid.CreateServerAsync(web: true);
        File.SetUnixFileMode(server.PathOf("private"), (UnixFileMode)0b111_101_101);
        await server.StartAsync();

        Assert.Equal((UnixFileMode)0b111_000_000, File.GetUnixFileMode(server.PathOf("private")));
        Assert.All(IdentityFiles.Where(name => name.StartsWith("private/", StringComparison.Ordinal)).Append("private/api_auth_token"),
            name => Assert.Equal((UnixFileMode)0b110_000_000, File.GetUnixFileMode(server.PathOf(name))));
    }

    [Theory]
    [InlineData("private/node.pem")]
    [InlineData("private/node.privkey")]
    [InlineData("private/storage.furl")]
    [InlineData("private/convergence")]
    public async Task A_damaged_identity_file_stops_the_node_and_is_not_replaced(string name)
    {
        var server = (await Grid.CreateServerAsync(web: true)).Write(name, "damaged-secret!");

        Assert.DoesNotContain("damaged-secret", (await server.CommandAsync(["run"])).FailedWith(server.PathOf(name)));
        Assert.Equal("damaged-secret!", server.Read(name));
    }

    [Fact]
    public async Task A_lost_certificate_is_not_silently_replaced()
    {
        var server = (await Grid.StartServersAsync(1))[0];
        await server.StopAsync();
        File.Delete(server.PathOf("private/node.pem"));

        (await server.CommandAsync(["run"])).FailedWith("node.pem is missing");
        Assert.False(File.Exists(server.PathOf("private/node.pem")));
    }

    [Fact]
    public async Task A_directory_that_is_no_node_is_refused_and_left_empty()
    {
        (await TahoeProgram.Ours.RunAsync(["run", Grid.Root])).FailedWith("is not a node directory");
        (await TahoeProgram.Ours.RunAsync(["run", Grid.PathOf("absent")])).FailedWith("does not exist");
        Assert.Empty(Directory.GetFileSystemEntries(Grid.Root));
    }

    [Fact]
    public async Task Python_Tahoe_and_this_program_take_turns_on_one_directory()
    {
        var server = await (await Grid.CreateServerAsync(program: TahoeProgram.Peer)).StartAsync();
        var identity = IdentityFiles.Select(server.Read).ToList();
        (await TahoeProgram.Ours.RunAsync(["run", server.Root])).FailedWith("already running");
        await server.StopAsync();

        server.Program = TahoeProgram.Ours;
        await server.StartAsync();
        Assert.NotEqual(0, (await TahoeProgram.Peer.RunAsync(["run", server.Root])).ExitCode);
        Assert.Equal("", (await server.StopAsync()).Errors);
        Assert.Equal(identity, IdentityFiles.Select(server.Read));
    }

    [Fact]
    public async Task Python_Tahoe_runs_a_directory_that_this_program_made()
    {
        var peer = TahoeProgram.Peer;
        var server = (await Grid.StartServersAsync(1))[0];
        var identity = IdentityFiles.Select(server.Read).ToList();
        await server.StopAsync();

        server.Program = peer;
        await server.StartAsync();
        Assert.Equal(identity, IdentityFiles.Select(server.Read));
    }
}
