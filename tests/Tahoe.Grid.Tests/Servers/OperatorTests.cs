using Tahoe.Core.Caps;
using Tahoe.Core.Shares;

namespace Tahoe.Grid.Tests.Servers;

public sealed class OperatorTests : GridTest
{
    private const string Index = "t67jgmwisnhhysx5sftuojfygu";

    private static readonly ShareId Share = new(StorageIndex.Parse(Index), 0);

    [Fact]
    public async Task The_blacklist_commands_take_effect_on_a_running_server()
    {
        var server = await (await Grid.CreateServerAsync()).Write("access.blacklist", "# ours\n").StartAsync();
        var cap = $"URI:CHK:{new string('a', 26)}:{new string('a', 52)}:2:4:100";
        var share = new ShareId(Cap.Parse(cap).Index!.Value, 0);
        using var storage = server.ConnectStorage();
        await storage.StoreAsync(share, [1]);

        (await server.CommandAsync(["blacklist", "add", cap, "court", "order"])).Succeeded();

        var refusal = await Assert.ThrowsAsync<StorageServerException>(() => storage.ReadAllAsync(ShareKind.Immutable, share));
        Assert.Equal((StorageFailure.Prohibited, "Access Prohibited: court order"), (refusal.Failure, refusal.Message));
        await server.Process.PrintsAsync($"Refused blacklisted storage index {share.Index}: court order");
        Assert.Equal($"{share.Index} court order\n", (await server.CommandAsync(["blacklist", "list"])).Output);
        (await server.CommandAsync(["blacklist", "remove", $"{share.Index}"])).Succeeded();
        Assert.Equal([1], await storage.ReadAllAsync(ShareKind.Immutable, share));
        Assert.Equal("# ours", server.Read("access.blacklist"));
        (await server.CommandAsync(["blacklist", "add", "nonsense", "why"])).FailedWith("Expected a storage index");
    }

    [Fact]
    public async Task The_admin_commands_work_beside_a_running_server_and_expiry_does_what_the_dry_run_said()
    {
        var server = (await Grid.CreateServerAsync()).Configure("storage", "expire.mode", "cutoff-date").Configure("storage", "expire.cutoff_date", "2200-01-01");
        (await server.CommandAsync(["admin", "status"])).FailedWith("does not exist");
        using (var storage = (await server.StartAsync()).ConnectStorage())
        {
            await storage.StoreAsync(Share, [1, 2, 3]);
            await storage.AdviseCorruptAsync(ShareKind.Immutable, Share, "bad hash", Wait.Cancellation);
        }

        await Wait.UntilAsync("the crawl", async () => (await server.CommandAsync(["admin", "status"])).Succeeded().Output.Split('\n')
            .Any(line => line.StartsWith("Crawler", StringComparison.Ordinal) && line.Contains("cycle 1 ended", StringComparison.Ordinal)));
        Assert.Contains($"{Share} client: bad hash", (await server.CommandAsync(["admin", "corruption"])).Succeeded().Output);
        var forecast = (await server.CommandAsync(["admin", "expire", "--dry-run"])).Succeeded().Output;
        Assert.StartsWith($"{Share} immutable, 3 bytes", forecast);
        Assert.Contains("would delete 1 share, 3 bytes. It is not enabled.", forecast);
        Assert.Single(server.ShareFiles());

        await server.Configure("storage", "expire.enabled", true).StartAsync();

        await Wait.UntilAsync("expiry", () => !File.Exists(server.PathOf($"storage/shares/t6/{Share}")));
    }

    [Fact]
    public async Task A_missing_mount_or_a_foreign_store_is_refused()
    {
        var server = await (await Grid.CreateServerAsync()).StartAsync();
        await server.StopAsync();
        async Task RefusedAsync(string why) => (await server.Program.RunAsync(["run", server.Root])).FailedWith(why);

        Directory.Move(server.PathOf("storage"), server.PathOf("away"));
        await RefusedAsync("storage/shares is missing");
        Assert.False(Directory.Exists(server.PathOf("storage")));

        Directory.CreateDirectory(server.PathOf("storage/shares"));
        await RefusedAsync("The store has no marker");

        Directory.CreateDirectory(server.PathOf("storage/shares/incoming/store"));
        server.Write("storage/shares/incoming/store/marker", "tahoe-store 1\nserver someoneelse\n").Write("storage/shares/incoming/theirs", "");
        await RefusedAsync("belongs to another server");
        Assert.True(File.Exists(server.PathOf("storage/shares/incoming/theirs")));

        await server.Configure("storage", "storage_dir", "away").StartAsync();
    }

    [Fact]
    public async Task The_debug_commands_read_old_and_new_containers()
    {
        var server = await Grid.CreateServerAsync();
        var directory = Directory.CreateDirectory(server.PathOf($"storage/shares/t6/{Index}")).FullName;
        File.Copy(Path.Join(AppContext.BaseDirectory, "PythonShares", "immutable-v1"), Path.Join(directory, "0"));
        File.Copy(Path.Join(AppContext.BaseDirectory, "PythonShares", "mutable-v2"), Path.Join(directory, "2"));
        using (var storage = (await server.StartAsync()).ConnectStorage())
        {
            await storage.StoreAsync(new(new(0), 1), (await storage.ReadAllAsync(ShareKind.Immutable, Share))!);
        }

        async Task<string> DebugAsync(params string[] arguments) => (await server.Program.RunAsync(["debug", .. arguments])).Succeeded().Output;
        var ours = (await DebugAsync("find-shares", new string('a', 26), server.Root)).Trim();
        var (oldDump, newDump) = (await DebugAsync("dump-share", Path.Join(directory, "0")), await DebugAsync("dump-share", "--offsets", ours));
        var catalog = (await DebugAsync("catalog-shares", server.Root)).Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => line.Split(' ')).ToList();

        Assert.Contains("Lease #0: ends 2027-01-20", oldDump);
        Assert.Contains("checksums: good", newDump);
        Assert.All([oldDump, newDump], dump => Assert.Contains($"UEB_hash: {catalog[0][4]}", dump));
        Assert.Equal(["CHK", "CHK", "SDMF"], catalog.Select(line => line[0]));
        Assert.InRange(long.Parse(catalog[0][5], System.Globalization.CultureInfo.InvariantCulture), 30 * 86_400, 31 * 86_400);
        Assert.Contains($"storage index: {Index}", await DebugAsync("dump-cap", oldDump.Split("verify-cap: ")[1].Split('\n')[0]));

        Assert.Matches(@"^\[\d+\.\.\d+\):  \d+\.b[0-7]\n$", await DebugAsync("corrupt-share", ours));
        (await server.Program.RunAsync(["debug", "dump-share", ours])).FailedWith("Checksums fail in 1 of 1 chunks");
    }

    [Fact]
    public async Task A_generated_private_key_gives_its_public_key_again()
    {
        var pair = (await TahoeProgram.Ours.RunAsync(["admin", "generate-keypair"])).Succeeded().Output;
        var key = pair.Split(' ', '\n')[1];

        Assert.Equal($"private: {key}\npublic: {Core.Announcements.NodeKey.Parse(key).PublicKey}\n", pair);
        Assert.Equal(pair, (await TahoeProgram.Ours.RunAsync(["admin", "derive-pubkey", key])).Succeeded().Output);
    }

    [Fact]
    public async Task A_server_that_Python_Tahoe_ran_keeps_its_identity_shares_and_leases()
    {
        var server = await (await Grid.CreateServerAsync(program: TahoeProgram.Peer)).StartAsync();
        var cap = await (await Grid.StartClientAsync([server])).PutAsync(Sample.Bytes(5000));
        string[] Identity() => [.. new[] { "my_nodeid", "node.pubkey", "permutation-seed", "private/storage.furl" }.Select(server.Read)];
        var before = Identity();
        await server.StopAsync();

        server.Program = TahoeProgram.Ours;
        await server.StartAsync();

        Assert.Equal(before, Identity());
        Assert.Equal(Sample.Bytes(5000), await (await Grid.StartClientAsync([server])).GetAsync(cap));
        await Wait.UntilAsync("the leases", async () => (await server.CommandAsync(["admin", "status"])).Output.Contains("Account anonymous:  4 shares", StringComparison.Ordinal));
    }
}
