using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Tahoe.Core.Shares;
using Tahoe.Network.HttpStorage;

namespace Tahoe.Grid.Tests.Accounts;

public sealed class AccountCommandTests : GridTest
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_Python_client_uploads_up_to_its_quota_and_then_still_reads(bool foolscap)
    {
        var python = TahoeProgram.Peer;
        var server = await (await Grid.CreateServerAsync()).Configure("storage", "anonymous", false).StartAsync();
        var clients = await Task.WhenAll("Alice Bob".Split(' ').Select(async name =>
        {
            var client = await Grid.CreateClientAsync(program: python, needed: 1, total: 1);
            client.Write("tahoe.cfg", client.Read("tahoe.cfg").Replace("[client]", $"[client]\nforce_foolscap = {foolscap}"));
            return await (await client.Write("private/servers.yaml", await RunAsync(server, "account", "add", name, "--quota", "250kB")).StartAsync()).ConnectedAsync(1);
        }));
        var (alice, bob) = (clients[0], clients[1]);
        var (first, slot) = (await alice.PutAsync(Sample.Bytes(100_000)), await alice.PutAsync(Sample.Bytes(20_000), "?format=sdmf"));
        await alice.PutAsync(Sample.Bytes(100_001));

        Assert.Contains("UploadUnhappinessError", await RefusalAsync(alice, "/uri", 100_002));
        Assert.Contains("NotEnoughServersError", await RefusalAsync(alice, $"/uri/{slot}", 100_000));

        Assert.Equal(Sample.Bytes(100_000), await alice.GetAsync(first));
        Assert.Equal(Sample.Bytes(20_000), await alice.GetAsync(slot));
        await alice.FetchAsync(HttpMethod.Put, $"/uri/{slot}", new ByteArrayContent([1]));
        Assert.Equal(Sample.Bytes(200_000), await bob.GetAsync(await bob.PutAsync(Sample.Bytes(200_000))));
        var usage = await UsageAsync(server);
        Assert.InRange(usage["Alice"], 200_001, 250_000);
        Assert.InRange(usage["Bob"], 200_000, 202_000);
        Assert.Equal(usage["Bob"], (long)JsonNode.Parse((await TahoeProgram.Ours.RunAsync(["-d", bob.Root, "account", "usage", "--mine", "--json"])).Succeeded().Output)![0]!["own_bytes"]!);
    }

    [Fact]
    public async Task An_operator_manages_a_running_servers_accounts_from_anywhere()
    {
        const string Name = "=1+1,\"<b>\\";
        var server = await (await Grid.CreateServerAsync()).WithOpsPort().StartAsync();
        File.Copy(server.PathOf("private/admin.furl"), Grid.PathOf("copy.furl"));
        var entry = (await TahoeProgram.Ours.RunAsync(["account", "add", "Alice", "--quota=1kB", "--admin-furl-file", Grid.PathOf("copy.furl")])).Succeeded().Output;
        using var old = DirectStorage.Connect(entry);
        await old.StoreAsync(new(new(1), 0), new byte[600]);

        await RunAsync(server, "account", "set-quota", "Alice", "2kB");
        await RunAsync(server, "account", "rename", "1", Name);
        using var link = DirectStorage.Connect(await RunAsync(server, "account", "rotate", Name));
        await AssertShutAsync(old);
        await RunAsync(server, "account", "disable", "1");
        await AssertShutAsync(link);

        Assert.Matches(@"\n1 +disabled +2.00 kB +=1\+1", await RunAsync(server, "account", "list"));
        Assert.Contains("\n1,600,600,2000,1,disabled,\"'=1+1,\"\"<b>\\\"\n", await RunAsync(server, "account", "usage", "--csv"));
        var metrics = await server.WholeMetricsAsync();
        Assert.Equal((600, 2000), (metrics["tahoe_account_usage_bytes{account=\"1\"}"], metrics["tahoe_account_quota_bytes{account=\"1\"}"]));
        Assert.Equal(1, metrics["""tahoe_account_info{account="1",name="=1+1,\"<b>\\",state="disabled"}"""]);
        await RunAsync(server, "account", "enable", "1");
        Assert.Equal(1400, (await link.GetVersionAsync(Wait.Cancellation)).AvailableSpace);
        (await server.CommandAsync(["account", "set-quota", "1", "lots"])).FailedWith("Expected a size");
        Assert.Contains("nobody else leases: 1, 600 B", await RunAsync(server, "account", "remove", Name));
        await AssertShutAsync(link);
    }

    [Fact]
    public async Task A_commercial_grid_takes_a_customer_without_touching_its_server()
    {
        var manager = Grid.PathOf("manager.key");
        var root = (await TahoeProgram.Ours.RunAsync(["authority", "create", manager])).Succeeded().Output.Trim();
        (await TahoeProgram.Ours.RunAsync(["authority", "create", manager])).FailedWith("already exists");
        var introducer = await Grid.StartIntroducerAsync();
        var server = await (await Grid.CreateServerAsync(introducer)).Configure("storage", "anonymous", false).Configure("storage", "accounts.root_keys", $"{root}:1").StartAsync();
        var client = await (await Grid.CreateClientAsync(introducer, needed: 1, total: 1)).StartAsync();
        await LogsAsync(client, "serves only accounts");
        var shared = server.Read("private/storage.furl").Split('/')[^1];
        using var anonymous = DirectStorage.Connect(Regex.Replace(await RunAsync(server, "account", "add", "Probe"), "/[a-z2-7]{32}#", $"/{shared}#"));
        await AssertShutAsync(anonymous);

        // The server's own key stands in for a reseller's.
        var resellers = await RunAsync(server, "authority", "delegate", server.Read("node.pubkey"), "--key", manager, "--account=1.4", "--size=150kB", "--expires=30 days");
        (await client.CommandAsync(["authority", "add"], Encoding.ASCII.GetBytes(resellers))).FailedWith("this node's key is");
        (await server.CommandAsync(["authority", "add"], Encoding.ASCII.GetBytes(resellers))).Succeeded();
        (await server.CommandAsync(["authority", "delegate", client.Read("node.pubkey"), "--size=1MB"])).FailedWith("goes beyond the size");
        var card = Encoding.ASCII.GetBytes(await RunAsync(server, "authority", "delegate", client.Read("node.pubkey"), "--account=1.4.2"));
        Assert.Contains("Allows: account 1.4.2; up to 150,000 bytes; until ", (await client.CommandAsync(["authority", "dump", "-"], card)).Succeeded().Output);
        (await client.CommandAsync(["authority", "add"], card)).Succeeded();

        var cap = await (await client.ConnectedAsync(1)).PutAsync(Sample.Bytes(100_000));
        Assert.Contains("UploadUnhappinessError", await RefusalAsync(client, "/uri", 100_001));
        Assert.Equal(Sample.Bytes(100_000), await client.GetAsync(cap));
        Assert.Matches(@"\n1.4 +0 B +100.\d\d kB .*\n1.4.2 +100.\d\d kB", await RunAsync(server, "account", "usage"));
        Assert.Matches(@"\n1.4.2 +100.\d\d kB .* 49.\d\d kB", await RunAsync(client, "account", "usage", "--mine"));
        Assert.DoesNotContain(shared, server.Read("private/server-entry.yaml") + client.Read("private/introducer_default_cache.yaml"));
        await RunAsync(server, "account", "revoke", client.Read("node.pubkey"));
        Assert.Contains("UploadUnhappinessError", await RefusalAsync(client, "/uri", 100));
        await LogsAsync(client, "revoked");
    }

    [Fact]
    public async Task Friends_use_each_others_storage_after_an_invitation_that_works_once()
    {
        var nodes = await Task.WhenAll(Enumerable.Range(0, 2).Select(async _ =>
            await (await Grid.CreateServerAsync(web: true)).Configure("storage", "anonymous", false).Configure("client", "shares.happy", 1).StartAsync()));
        var (alice, bob, carol) = (nodes[0], nodes[1], await Grid.CreateClientAsync());
        var invitation = Encoding.ASCII.GetBytes($"Dear Bob,\n{await RunAsync(alice, "invite", "Bob", "--quota=1MB")}Yours");

        (await carol.CommandAsync(["accept-invitation", "Alice"], invitation)).FailedWith("--one-way");
        (await bob.CommandAsync(["accept-invitation", "Alice", "--quota=2MB"], invitation)).Succeeded();
        (await bob.CommandAsync(["accept-invitation", "Alice"], invitation)).FailedWith("already accepted");
        (await carol.CommandAsync(["accept-invitation", "Alice", "--one-way"], invitation)).FailedWith("has been claimed");
        (await carol.CommandAsync(["accept-invitation", "Alice"], Encoding.ASCII.GetBytes(await RunAsync(alice, "invite", "Carol", "--one-way")))).Succeeded();

        foreach (var (node, host, name) in new[] { (alice, bob, "Alice"), (bob, alice, "Bob") })
        {
            Assert.Equal(Sample.Bytes(3000), await node.GetAsync(await (await node.ConnectedAsync(1)).PutAsync(Sample.Bytes(3000))));
            Assert.InRange((await UsageAsync(host))[name], 10_000, 30_000);
            Assert.Matches($"active +[12].00 MB +{name} +{node.Read("node.pubkey")}", await RunAsync(host, "account", "list"));
        }

        Assert.Contains($"From your friend 'Alice'\nRoot: {alice.Read("node.pubkey")}", await RunAsync(carol, "authority", "dump"));
        Assert.Matches(@"\n2 +0 B .* Alice ", await RunAsync(carol, "account", "usage", "--mine"));
        Assert.Single(Directory.GetFiles(alice.PathOf("private/cards")));
    }

    private static Task LogsAsync(TestNode node, string text) => Wait.UntilAsync($"'{text}' in the log", () => node.Process.Errors.Contains(text, StringComparison.Ordinal));

    private static async Task<string> RunAsync(TestNode node, params string[] arguments) => (await node.CommandAsync(arguments)).Succeeded().Output;

    private static async Task<Dictionary<string, long>> UsageAsync(TestNode server) =>
        JsonNode.Parse(await RunAsync(server, "account", "usage", "--json"))!.AsArray().ToDictionary(row => $"{row!["name"] ?? row["id"]}", row => (long)row!["own_bytes"]!);

    private static async Task<string> RefusalAsync(TestNode client, string target, int length)
    {
        using var response = await client.SendAsync(HttpMethod.Put, target, new ByteArrayContent(Sample.Bytes(length)));
        Assert.False(response.IsSuccessStatusCode);
        return await response.Content.ReadAsStringAsync(Wait.Cancellation);
    }

    private static async Task AssertShutAsync(HttpStorageClient link) =>
        Assert.Equal(StorageFailure.Unauthorized, (await Assert.ThrowsAsync<StorageServerException>(() => link.GetVersionAsync(Wait.Cancellation))).Failure);
}
