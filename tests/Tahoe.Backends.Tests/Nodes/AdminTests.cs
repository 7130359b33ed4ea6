using System.Net;
using System.Net.Sockets;
using System.Text.RegularExpressions;

namespace Tahoe.Backends.Tests.Nodes;

public sealed class AdminTests : NodeTest
{
    [Theory]
    [MemberData(nameof(TestStore.Kinds), MemberType = typeof(TestStore))]
    public async Task The_check_names_a_missing_container_wrong_credentials_and_a_dead_endpoint(string kind)
    {
        var store = new TestStore(kind) { Container = $"new-{Guid.NewGuid():N}" };
        Assert.SkipUnless(TestServers.IsOurs(kind), "It would leave a bucket on someone else's server.");
        var server = await Grid.CreateServerAsync();
        var original = server.Read("tahoe.cfg");
        Task<CommandResult> RunAsync(TestStore on, string command) => AdminAsync(on.Configure(server.Write("tahoe.cfg", original)), command);

        (await RunAsync(store, "check-backend")).FailedWith("create-container");
        Assert.StartsWith("Created", (await RunAsync(store, "create-container")).Succeeded().Output);
        Assert.StartsWith("Found", (await RunAsync(store, "create-container")).Succeeded().Output);
        Assert.Contains("delete: ok", (await RunAsync(store, "check-backend")).Succeeded().Output);
        Assert.Empty((await Own(store.Connect()).ListAsync("", null, null, Cancellation)).Objects);

        var wrongSecret = store with { Address = Regex.Replace(store.Address, "(?<=//tahoe:|AccountKey=|Password=)....", "SHHH") };
        Assert.DoesNotContain("SHHH", (await RunAsync(wrongSecret, "check-backend")).FailedWith("credentials"));

        // Bound, so that nobody else can have the port, but not listening.
        using var socket = new Socket(SocketType.Stream, ProtocolType.Tcp);
        socket.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        var port = ((IPEndPoint)socket.LocalEndPoint!).Port;
        (await RunAsync(store with { Address = Regex.Replace(store.Address, @"(?<=0\.1:|Port=)\d+", $"{port}") }, "check-backend")).FailedWith("endpoint");
    }

    [Fact]
    public async Task The_check_names_a_lacking_permission_and_the_documented_ones_are_enough()
    {
        var store = new TestStore("postgres");
        Assert.SkipUnless(TestServers.IsOurs("postgres"), "It would leave a role on someone else's server.");
        await using var source = Npgsql.NpgsqlDataSource.Create(store.Address);
        var name = $"\"{store.Folder}\"";
        await source.CreateCommand($"CREATE SCHEMA {name}; CREATE ROLE {name} LOGIN PASSWORD 'limited'; GRANT USAGE ON SCHEMA {name} TO {name}").ExecuteNonQueryAsync(Cancellation);
        var server = (store with { Address = $"{store.Address};Username={store.Folder};Password=limited" }).Configure(await Grid.CreateServerAsync());

        (await AdminAsync(server, "check-backend")).FailedWith("permission");

        await source.CreateCommand($"GRANT CREATE ON SCHEMA {name} TO {name}").ExecuteNonQueryAsync(Cancellation);
        Assert.Contains("lease database: ok", (await AdminAsync(server.Configure("storage", "leasedb", "postgres"), "check-backend")).Succeeded().Output);
        using var link = (await server.StartAsync()).Dial();
        await link.StoreAsync(Share, [1]);
    }

    [Fact]
    public async Task A_disk_is_checked_too()
    {
        var server = await Grid.CreateServerAsync();

        (await AdminAsync(server, "check-backend")).FailedWith("There is no directory");
        (await AdminAsync(server, "create-container")).Succeeded();
        Assert.Contains("delete: ok", (await AdminAsync(server, "check-backend")).Succeeded().Output);
    }

    [Theory]
    [InlineData("backend = s3", "s3.bucket must be set")]
    [InlineData("backend = s3\ns3.bucket = b\ns3.access_key_id = k", "private/s3secret")]
    [InlineData("s3.storage_class = GLACIER", "can be read at once")]
    [InlineData("s3.prefix = \"one\"", "Leave out the quotes")]
    [InlineData("backend = azure\nazure.container = c", "azure.url must be set")]
    [InlineData("backend = azure\nazure.container = c\nazure.url = http://127.0.0.1", "https://")]
    [InlineData("backend = azure\nazure.container = c\nazure.connection_string = SHHH", "is malformed")]
    [InlineData("backend = postgres\npostgres.connection_string = postgres://u:SHHH@127.0.0.1/d", "Host=db")]
    public async Task A_bad_setting_is_explained_without_its_secret(string settings, string explanation)
    {
        var server = Grid.Adopt("server");
        Directory.CreateDirectory(server.Root);
        server.Write("tahoe-client.tac", "").Write("tahoe.cfg", $"[storage]\n{settings}\n");

        Assert.DoesNotContain("SHHH", (await AdminAsync(server, "check-backend")).FailedWith(explanation));
    }
}
