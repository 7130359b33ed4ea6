using System.Text;
using System.Text.Json;
using Dapper;
using Microsoft.Data.Sqlite;
using Npgsql;
using Tahoe.Backends.Tests.Nodes;
using Tahoe.Core;
using Tahoe.Core.Shares;

namespace Tahoe.Backends.Tests.Releases;

/// <summary>Opens a copy of what each release wrote. If this fails, mend the program: a fixture is never changed or removed.</summary>
public sealed class OldStoreTests : NodeTest
{
    private readonly int port = Ports.Next();
    private Manifest manifest = null!;

    public static TheoryData<string> Versions => [.. Directory.GetFiles(Manifest.Folder, "*.tar.gz").Select(file => Path.GetFileName(file)[..^".tar.gz".Length])];

    public static MatrixTheoryData<string, string> VersionsAndBackends => new(Versions.Select(row => row.Data), ["disk", "s3", "azure", "postgres"]);

    [Fact]
    public void This_version_has_left_a_fixture() => Assert.True(File.Exists(Path.Join(Manifest.Folder, $"{Product.Version}.tar.gz")), "Run `make fixture`.");

    [Theory]
    [MemberData(nameof(VersionsAndBackends))]
    public async Task A_server_keeps_its_shares_leases_and_accounts(string version, string backend)
    {
        await UnpackAsync(version);
        var store = backend == "disk" ? null : await RestoreAsync(backend);
        var server = await StartServerAsync(store);
        var postgres = backend == "postgres" ? store : null;

        Assert.Equal(manifest.Accounts, await Manifest.ReadAccountsAsync(server));
        Assert.Equal(manifest.Keys, await Manifest.ReadKeysAsync(server));
        Assert.Equal(manifest.Leases, await Manifest.ReadLeasesAsync(server, postgres));

        using var account = Manifest.Dial(Moved(manifest.AccountNurl));
        using var anonymous = server.Dial();
        Assert.Equal(Manifest.ShareData, await account.FetchAsync(Manifest.AccountShare));
        Assert.Equal([1, 2, 3], await anonymous.FetchAsync(Manifest.AnonymousShare));
        Assert.Contains("kept out", (await Assert.ThrowsAsync<StorageServerException>(() => anonymous.FetchAsync(Manifest.ProhibitedShare))).Message);

        var client = await StartClientAsync();
        var home = $"{client.Read("private/aliases").Split(": ")[1]}/";
        foreach (var (path, text) in manifest.Files)
        {
            Assert.Equal(text, Encoding.UTF8.GetString(await client.GetAsync(home + path)));
        }

        // With the same card and secret the client renews its old leases, and adds none.
        var report = (await client.CommandAsync(["deep-check", "--verify", "--add-lease", "home:"])).Succeeded().Output;
        Assert.Contains(" 0 unhealthy", report);
        Assert.Equal(WithoutTimes(manifest.Leases), WithoutTimes(await Manifest.ReadLeasesAsync(server, postgres)));

        // The old write enablers still open the slots.
        foreach (var name in new[] { "sdmf", "mdmf" })
        {
            await client.FetchAsync(HttpMethod.Put, $"/uri/{home}{name}", new StringContent("changed"));
            Assert.Equal("changed"u8.ToArray(), await client.GetAsync(home + name));
        }

        static IEnumerable<string> WithoutTimes(string[] leases) => leases.Select(lease => lease.Split(';')[0]);
    }

    [Theory]
    [MemberData(nameof(Versions))]
    public async Task Backups_friends_and_invitations_go_on(string version)
    {
        await UnpackAsync(version);
        await StartServerAsync(store: null);
        var (client, friend) = (await StartClientAsync(), Grid.Adopt("friend"));

        var backup = (await client.CommandAsync(["backup", await RestoreDocumentsAsync(client), "home:backups"])).Succeeded().Output;

        Assert.Contains("0 files uploaded (1 reused)", backup);
        Assert.Contains("0 directories created (1 reused)", backup);
        Assert.Contains("Host", (await friend.CommandAsync(["authority", "dump"])).Succeeded().Output);
        (await client.CommandAsync(["accept-invitation", "Host", "--one-way"], Encoding.UTF8.GetBytes(Moved(manifest.Invitation)))).Succeeded();
    }

    private string Moved(string text) => text.Replace($"127.0.0.1:{manifest.Port}", $"127.0.0.1:{port}");

    private async Task UnpackAsync(string version)
    {
        (await new TahoeProgram("tar").RunAsync(["-xzf", Path.Join(Manifest.Folder, $"{version}.tar.gz"), "--no-same-owner", "-C", Grid.Root])).Succeeded();
        manifest = JsonSerializer.Deserialize<Manifest>(await File.ReadAllTextAsync(Grid.PathOf(Manifest.FileName), Cancellation))!;
    }

    private async Task<TestStore> RestoreAsync(string backend)
    {
        var store = await CreateStoreAsync(backend);
        if (backend == "postgres")
        {
            var (schema, dump) = ($"\"{store.Folder}\"", await File.ReadAllTextAsync(Grid.PathOf("postgres.sql"), Cancellation));
            await using var database = new NpgsqlConnection($"{store.Address};Pooling=false");
            await database.ExecuteAsync($"DROP SCHEMA {schema} CASCADE; CREATE SCHEMA {schema}; {dump.Replace(Manifest.Schema, schema)}");
            return store;
        }

        // Whole keys, since how the prefix is joined is part of the stored form.
        await using var bucket = (store with { Folder = "" }).Connect();
        foreach (var file in Directory.GetFiles(Grid.PathOf("bucket"), "*", SearchOption.AllDirectories))
        {
            await using var content = File.OpenRead(file);
            await bucket.PutAsync($"{store.Folder}/{Path.GetRelativePath(Grid.PathOf("bucket"), file)}", content, Cancellation);
        }

        return store;
    }

    private Task<TestNode> StartServerAsync(TestStore? store)
    {
        var server = Own(Grid.Adopt(store?.Kind switch { null => "disk", "postgres" => "postgres", _ => "objects" }));
        store?.Configure(server).Configure("storage", "leasedb", store.Kind == "postgres" ? "postgres" : "sqlite");
        return server.Configure("node", "tub.port", Ports.Endpoint(port)).Configure("node", "tub.location", $"tcp:127.0.0.1:{port}").StartAsync();
    }

    private async Task<TestNode> StartClientAsync()
    {
        var client = Own(Grid.Adopt("client")).Configure("node", "web.port", Ports.Endpoint(0));
        return await (await client.Write("private/servers.yaml", Moved(client.Read("private/servers.yaml"))).StartAsync()).ConnectedAsync(1);
    }

    // No program can set a file's change time, so the record is pointed at a new copy.
    private async Task<string> RestoreDocumentsAsync(TestNode client)
    {
        var folder = Directory.CreateDirectory(Grid.PathOf("documents")).FullName;
        var path = Path.Join(folder, "letter");
        await File.WriteAllTextAsync(path, manifest.Files["backups/Latest/letter"], Cancellation);
        var times = (await new TahoeProgram("stat").RunAsync(["--format=mtime = %Y, ctime = %Z", path])).Succeeded().Output;
        await using var database = new SqliteConnection($"Data Source={client.PathOf("private/backupdb.sqlite")};Pooling=false");
        Assert.Equal(1, await database.ExecuteAsync($"UPDATE local_files SET path = @path, {times}", new { path }));
        return folder;
    }
}
