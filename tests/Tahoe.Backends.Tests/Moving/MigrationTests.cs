using Tahoe.Backends.Tests.Nodes;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Storage.Leases;

namespace Tahoe.Backends.Tests.Moving;

public sealed class MigrationTests : NodeTest
{
    private static readonly ShareId Slot = new(new StorageIndex(2), 0);

    [Fact]
    public async Task A_server_goes_from_disk_through_every_backend_and_back_with_files_leases_and_write_enablers()
    {
        TestStore[] stores = [await CreateStoreAsync("s3"), await CreateStoreAsync("azure"), await CreateStoreAsync("postgres")];
        var server = stores[0].Admit(await (await Grid.CreateServerAsync()).StartAsync());
        var client = await Grid.CreateClientAsync(needed: 2, total: 3);
        await (await client.UseServers(server).StartAsync()).ConnectedAsync(1);
        Dictionary<string, byte[]> files = [];
        foreach (var data in new[] { Noise(100), Noise(300_000), Noise(17 * Mebibyte) })
        {
            files[await client.PutAsync(data)] = data;
        }

        await CallAsync(server, link => link.OverwriteAsync(Slot, [1]));
        var account = (await server.CommandAsync(["account", "add", "Alice", "--quota=1000"])).Succeeded().Output;
        (await AdminAsync(server, "migrate", "--to", Describe(stores[0].Settings))).FailedWith("already running");
        await server.StopAsync();
        await InterruptAsync(server, Describe(stores[0].Settings));

        // The server is still whole on disk, and may change before the move is taken up again.
        await CallAsync(await server.StartAsync(), async link =>
        {
            await link.OverwriteAsync(Slot, [2]);
            await link.StoreAsync(Share, [3]);
            using var alice = DirectStorage.Connect(account);
            await alice.AddLeaseAsync(Slot.Index, StorageCalls.NewLease(), Cancellation);
        });
        await server.StopAsync();
        var leases = await LeasesOfAsync(server);
        Assert.Equal(12, leases.Count);

        // The kill may have caught the last of the first ten.
        Assert.Matches("Verified 11 shares: (2 copied, 9|3 copied, 8) there already", await MigrateAsync(server, stores[0].Settings));
        Assert.Empty(server.ShareFiles());
        await MigrateAsync(server, stores[1].Settings);
        await MigrateAsync(server, [.. stores[2].Settings, ("leasedb", "postgres")]);
        Assert.False(File.Exists(server.PathOf("storage/leases.sqlite")));
        await MigrateAsync(server, [("backend", "disk")]);

        Assert.Equal(leases, await LeasesOfAsync(server));
        Assert.Contains("reserved_space = 1M", server.Read("tahoe.cfg"));
        Assert.DoesNotContain("postgres", server.Read("tahoe.cfg"));
        Assert.All(await Task.WhenAll(stores.Select(store => Own(store.Connect()).ListAsync("shares/", null, null, Cancellation))), page => Assert.Empty(page.Objects));
        await CallAsync(await server.StartAsync(), async link =>
        {
            using var alice = DirectStorage.Connect(account);
            Assert.Equal(999, (await alice.GetVersionAsync(Cancellation)).AvailableSpace);
            Assert.Equal([2], await link.FetchAsync(Slot, ShareKind.Mutable));
            Assert.Equal(SlotOutcome.WrongWriteEnabler, await link.OverwriteAsync(Slot, [9], Secret.Random()));
            Assert.Equal(SlotOutcome.Written, await link.OverwriteAsync(Slot, [4]));
        });
        await (await client.StartAsync()).ConnectedAsync(1);
        foreach (var (cap, data) in files)
        {
            var fetched = await client.GetAsync(cap);
            Assert.True(data.AsSpan().SequenceEqual(fetched));
        }
    }

    [Fact]
    public async Task Leases_move_alone_and_a_kept_source_is_out_of_service()
    {
        var schema = await CreateStoreAsync();
        var server = await (await Grid.CreateServerAsync()).StartAsync();
        await CallAsync(server, link => link.StoreAsync(Share, [1]));
        await server.StopAsync();
        (string, string)[] leasesInPostgres = [.. schema.Settings[1..], ("leasedb", "postgres"), ("backend", "disk")];

        Assert.Contains("Copied the lease database", await MigrateAsync(server, leasesInPostgres));
        var before = server.Read("tahoe.cfg");
        Assert.Contains("lease database stays", await MigrateAsync(server, [.. leasesInPostgres, ("storage_dir", "second")], "--keep-source"));

        Assert.Matches("anonymous: +1 share", (await AdminAsync(server, "status")).Succeeded().Output);
        Assert.Single(server.ShareFiles());
        Assert.Contains("moved away", (await server.Write("tahoe.cfg", before).Program.RunAsync(["run", server.Root])).Errors);

        // As after an interruption just before tahoe.cfg was rewritten.
        await MigrateAsync(server, [.. leasesInPostgres, ("storage_dir", "second")]);
        Assert.Empty(server.ShareFiles());
        await CallAsync(await server.StartAsync(), async link => Assert.Equal([1], await link.FetchAsync(Share)));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task An_export_is_served_as_the_same_server_with_its_leases(bool python)
    {
        var exported = Own(Grid.Adopt("exported", python ? TahoeProgram.Peer : TahoeProgram.Ours));
        var server = await (await CreateServerAsync("postgres", "postgres")).StartAsync();
        var data = Noise(200_000);
        await CallAsync(server, async link =>
        {
            await link.StoreAsync(Share, data);
            await link.OverwriteAsync(Slot, data);
            await Task.WhenAll(Enumerable.Range(0, 5).Select(_ => link.AddLeaseAsync(Slot.Index, StorageCalls.NewLease(), Cancellation)));
        });
        await server.StopAsync();

        (await AdminAsync(server, "export", "--python-tahoe", exported.Root)).Succeeded();

        (await AdminAsync(server, "export", "--python-tahoe", exported.Root)).FailedWith("not empty");
        await exported.StartAsync();
        using var link = server.Dial();
        await Wait.UntilAsync("the port", async () => await Record.ExceptionAsync(() => link.GetVersionAsync(Cancellation)) is null);
        Assert.Equal(data, await link.FetchAsync(Share));
        Assert.Equal(data, await link.FetchAsync(Slot, ShareKind.Mutable));

        // A secret that it knows renews a lease, and adds none.
        await link.AddLeaseAsync(Share.Index, DirectStorage.Leaseholder, Cancellation);
        await link.AddLeaseAsync(Slot.Index, DirectStorage.Leaseholder, Cancellation);
        var dumps = await Task.WhenAll(exported.ShareFiles().Select(file => TahoeProgram.Ours.RunAsync(["debug", "dump-share", "--leases-only", file])));
        Assert.Equal([1, 6], dumps.Select(dump => dump.Output.Split("Lease #").Length - 1).Order());
        Assert.Equal(SlotOutcome.WrongWriteEnabler, await link.OverwriteAsync(Slot, [9], Secret.Random()));
        Assert.Equal(SlotOutcome.Written, await link.OverwriteAsync(Slot, [4]));
    }

    private static async Task CallAsync(TestNode server, Func<IStorageServer, Task> calls)
    {
        using var link = server.Dial();
        await calls(link);
    }

    private static async Task<List<(string, int, string, string, long)>> LeasesOfAsync(TestNode server)
    {
        await using var database = await SqliteLeaseDatabase.OpenReadOnlyAsync(server.PathOf("storage"));
        return await database.SelectAsync<(string, int, string, string, long)>("SELECT storage_index, number, account, hex(renewal_hash), expires_at FROM leases ORDER BY 1, 2, 3, 4");
    }

    // Opening a pipe blocks, so a pipe in the last share's place holds the move until it is killed.
    private static async Task InterruptAsync(TestNode server, string destination)
    {
        var pipe = Path.Join(Directory.CreateDirectory(server.PathOf($"storage/shares/zz/{new string('z', 25)}y")).FullName, "0");
        (await new TahoeProgram("mkfifo").RunAsync([pipe])).Succeeded();
        await using var move = server.Program.Start(["-d", server.Root, "admin", "migrate", "--to", destination, "--parallel", "1"]);
        await move.PrintsAsync("Copying: 100%");
        await move.StopAsync(Signal.Kill);
        File.Delete(pipe);
    }

    private string Describe((string Key, string Value)[] settings)
    {
        File.WriteAllLines(Grid.PathOf("to.cfg"), ["[storage]", .. settings.Select(setting => $"{setting.Key} = {setting.Value}")]);
        return Grid.PathOf("to.cfg");
    }

    private async Task<string> MigrateAsync(TestNode server, (string Key, string Value)[] settings, params string[] options) =>
        (await AdminAsync(server, ["migrate", "--to", Describe(settings), .. options])).Succeeded().Output;
}
