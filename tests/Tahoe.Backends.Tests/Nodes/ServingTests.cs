using Tahoe.Core.Shares;

namespace Tahoe.Backends.Tests.Nodes;

public sealed class ServingTests : NodeTest
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_client_stores_and_fetches_a_file_that_needs_every_backend(bool python)
    {
        var program = python ? TahoeProgram.Peer : TahoeProgram.Ours;
        TestNode[] servers =
            [await CreateServerAsync("disk", "postgres"), await CreateServerAsync("s3"), await CreateServerAsync("azure"), await CreateServerAsync("postgres", "postgres")];
        servers[1].Configure("storage", "backend", "cloud.s3");
        servers[2].Configure("storage", "backend", "cloud.msazure");
        await Task.WhenAll(servers.Select(server => server.StartAsync()));
        var client = await Grid.CreateClientAsync(program: program, needed: 4, happy: 4, total: 4);
        await (await client.UseServers(servers).StartAsync()).ConnectedAsync(4);
        var data = Noise((python ? 34 : 1) * Mebibyte);

        var fetched = await client.GetAsync(await client.PutAsync(data));

        Assert.True(data.AsSpan().SequenceEqual(fetched));
        Assert.All(servers[1..], server => Assert.Empty(server.ShareFiles()));
        if (python)
        {
            var cap = await client.PutAsync([1, 2, 3], "?format=mdmf");
            await client.FetchAsync(HttpMethod.Put, "/uri/" + cap, new ByteArrayContent([4, 5]));
            Assert.Equal([4, 5], await client.GetAsync(cap));
        }
    }

    [Fact]
    public async Task A_disk_server_loads_no_SDK_and_keeps_a_twin_off_its_disk()
    {
        var server = await (await Grid.CreateServerAsync()).StartAsync();
        using var link = server.Dial();
        await link.StoreAsync(Share, [1]);

        var mapped = await File.ReadAllTextAsync($"/proc/{server.Process.Id}/maps", Cancellation);
        Assert.Contains("Tahoe.Backends.Disk.dll", mapped);
        Assert.All(["AWSSDK", "Azure.", "Npgsql"], sdk => Assert.DoesNotContain(sdk, mapped));

        var twin = (await TwinOfAsync(server)).Configure("storage", "storage_dir", server.PathOf("storage"));
        Assert.Contains("already writing", (await twin.Program.RunAsync(["run", twin.Root])).Errors);
    }

    [Fact]
    public async Task With_S3_and_Postgres_a_twin_is_refused_and_then_replaces_a_killed_server_from_its_identity_alone()
    {
        var server = await (await CreateServerAsync("s3", "postgres")).StartAsync();
        using (var link = server.Dial())
        {
            await link.StoreAsync(Share, [1, 2]);
        }

        var twin = await TwinOfAsync(server);
        var refused = await twin.Program.RunAsync(["run", twin.Root]);
        Assert.Equal((1, true), (refused.ExitCode, refused.Errors.Contains("already writing")));
        Assert.False(Directory.Exists(server.PathOf("storage")));

        await server.StopAsync(Signal.Kill);
        using var successor = (await twin.StartAsync()).Dial();

        Assert.Equal([1, 2], await successor.FetchAsync(Share));
        Assert.Matches(@"anonymous: +1 share, 2 bytes", (await AdminAsync(twin, "status")).Succeeded().Output);
    }

    [Fact]
    public async Task Changing_the_backend_by_hand_never_starts_an_empty_server()
    {
        var store = await CreateStoreAsync();
        var server = await (await Grid.CreateServerAsync()).StartAsync();
        using (var link = server.Dial())
        {
            await link.StoreAsync(Share, [1]);
        }

        await server.StopAsync();
        store.Configure(server);

        Assert.Contains("no marker", (await server.Program.RunAsync(["run", server.Root])).Errors);
        File.Delete(server.PathOf("store.claimed"));
        Assert.Contains("tahoe admin migrate", (await server.Program.RunAsync(["run", server.Root])).Errors);
    }

    [Fact]
    public async Task A_store_without_a_marker_is_refused_while_the_lease_database_records_shares()
    {
        var server = await (await Grid.CreateServerAsync()).StartAsync();
        using (var link = server.Dial())
        {
            await link.StoreAsync(Share, [1]);
        }

        await server.StopAsync();
        File.Delete(server.PathOf("store.claimed"));
        Directory.Move(server.PathOf("storage/shares"), server.PathOf("elsewhere"));

        Assert.Contains("lease database records shares", (await server.Program.RunAsync(["run", server.Root])).Errors);
        Assert.False(File.Exists(server.PathOf("storage/shares/incoming/store/marker")));
    }

    private async Task<TestNode> TwinOfAsync(TestNode server)
    {
        var twin = Own(Grid.Adopt("twin"));
        Directory.CreateDirectory(twin.PathOf("private"));
        foreach (var name in Directory.GetFiles(server.PathOf("private")).Select(file => $"private/{Path.GetFileName(file)}").Concat(["tahoe.cfg", "tahoe-client.tac"]))
        {
            await File.WriteAllTextAsync(twin.PathOf(name), server.Read(name), Cancellation);
        }

        var port = Ports.Next();
        return twin.Configure("node", "tub.port", Ports.Endpoint(port)).Configure("node", "tub.location", $"tcp:127.0.0.1:{port}");
    }
}

[Collection(typeof(Alone))]
public sealed class OutageTests : NodeTest
{
    [Fact]
    public async Task While_shares_and_leases_are_away_clients_get_503_and_afterwards_service_resumes()
    {
        var server = await (await CreateServerAsync("postgres", "postgres")).StartAsync();
        using var link = server.Dial();
        await link.StoreAsync(Share, [1]);

        // The text shows that the server answered, and 503 is the status that reads as unavailable.
        await TestServers.WhileStoppedAsync("postgres", async () => Assert.All(
            await Task.WhenAll(
                AssertUnavailableAsync(() => link.FetchAsync(Share)),
                AssertUnavailableAsync(() => link.OverwriteAsync(new(new(2), 0), [2]))),
            error => Assert.Contains("Postgres schema", error.Message)));

        await Wait.UntilAsync("the lease database", async () => await Record.ExceptionAsync(() => link.AddLeaseAsync(Share.Index, DirectStorage.Leaseholder, Cancellation)) is null);
        await link.StoreAsync(Share with { Number = 4 }, [3]);
        Assert.Equal([3, 4], (await link.ListSharesAsync(ShareKind.Immutable, Share.Index, Cancellation)).Order());
        Assert.Equal([1], await link.FetchAsync(Share));
    }
}
