using System.Text;
using System.Text.Json;
using Dapper;
using Microsoft.Data.Sqlite;
using Npgsql;
using Tahoe.Backends.Tests.Nodes;
using Tahoe.Core;
using Tahoe.Core.Announcements;

namespace Tahoe.Backends.Tests.Releases;

/// <summary>`make fixture`: keeps what this version writes, for <see cref="OldStoreTests"/> in every later one.</summary>
public sealed class FixtureWriter : NodeTest
{
    // What a node makes again at each start, or what tells of this machine.
    private static readonly string[] Passing =
        ["ballast", "leases.ballast", "running.process", "running.process.lock", "node.url", "control.url", "logport.furl", "api_auth_token", "tahoe.cfg.before-migration", "s3secret", "leases.sqlite-shm"];

    private string Output => Grid.PathOf("fixture");

    [Fact(Explicit = true)]
    public async Task Write_this_versions_fixture()
    {
        var archive = Path.Join(Manifest.Folder, $"{Product.Version}.tar.gz");
        Assert.False(File.Exists(archive), "Fixtures are only ever added. Raise the version first.");
        var server = await (await Grid.CreateServerAsync()).StartAsync();
        var (client, friend) = (await Grid.CreateClientAsync(needed: 2, total: 3), await Grid.CreateClientAsync());

        var (nurl, invitation) = await MakeAccountsAsync(server, client, friend);
        var files = await StoreFilesAsync(client.Write("private/servers.yaml", server.Read("private/server-entry.yaml")));
        await StoreSharesAsync(server, nurl);
        var (accounts, keys) = (await Manifest.ReadAccountsAsync(server), await Manifest.ReadKeysAsync(server));
        await server.StopAsync();

        var manifest = new Manifest(server.StorageNurl().Endpoint.Port, files, nurl, invitation, accounts, keys, await Manifest.ReadLeasesAsync(server));
        Keep(client, "client");
        Keep(friend, "friend");
        Keep(server, "disk");
        await KeepRemoteFormsAsync(server);
        await File.WriteAllTextAsync(Path.Join(Output, Manifest.FileName), JsonSerializer.Serialize(manifest), Cancellation);

        Assert.All(Directory.GetFiles(Output, "*", SearchOption.AllDirectories), file => Assert.DoesNotContain(Path.GetFileName(Grid.Root), File.ReadAllText(file, Encoding.Latin1)));
        (await new TahoeProgram("tar").RunAsync(["-czf", archive, "--sort=name", "--owner=0", "--group=0", "--numeric-owner", "-C", Output, "."])).Succeeded();
    }

    private static async Task<string> RunAsync(TestNode node, string[] arguments, string input = "") =>
        (await node.CommandAsync(arguments, Encoding.UTF8.GetBytes(input))).Succeeded().Output.Trim();

    private static string WordOf(string text, string start, string end = "") =>
        text.Split(' ', '\n', '"').First(word => word.StartsWith(start, StringComparison.Ordinal) && word.EndsWith(end, StringComparison.Ordinal));

    private static async Task StoreSharesAsync(TestNode server, string nurl)
    {
        using var account = Manifest.Dial(nurl);
        using var anonymous = server.Dial();
        await account.StoreAsync(Manifest.AccountShare, Manifest.ShareData);
        await anonymous.StoreAsync(Manifest.AnonymousShare, [1, 2, 3]);
        await anonymous.AddLeaseAsync(Manifest.AccountShare.Index, StorageCalls.NewLease(), Cancellation);
        await anonymous.StoreAsync(Manifest.ProhibitedShare, [4]);
        await RunAsync(server, ["blacklist", "add", $"{Manifest.ProhibitedShare.Index}", "kept", "out"]);
    }

    private async Task<(string Nurl, string Invitation)> MakeAccountsAsync(TestNode server, TestNode client, TestNode friend)
    {
        var entry = await RunAsync(server, ["account", "add", "Zoë", "--quota", "5MB", "--id", "1"]);
        await RunAsync(server, ["account", "add", "Paused", "--id", "3"]);
        await RunAsync(server, ["account", "disable", "Paused"]);
        await RunAsync(friend, ["accept-invitation", "Host", "--one-way"], await RunAsync(server, ["invite", "Guest", "--quota", "1MB", "--one-way"]));
        var invitation = await RunAsync(server, ["invite", "Awaited", "--quota", "2MB", "--one-way"]);

        var root = await RunAsync(client, ["authority", "create", Grid.PathOf("manager.key")]);
        await RunAsync(server, ["account", "trust", root, "--account", "70"]);
        await RunAsync(server, ["account", "revoke", $"{NodeKey.Create().PublicKey}"]);
        var holder = WordOf(await RunAsync(client, ["authority", "dump"]), "pub-v0-");
        var card = await RunAsync(client, ["authority", "delegate", holder, "--key", Grid.PathOf("manager.key"), "--account", "70.1", "--size", "10MB", "--expires", "2999-01-01"]);
        await RunAsync(client, ["authority", "add"], card);
        return (WordOf(entry, "pb://", "#v=1"), invitation);
    }

    private async Task<Dictionary<string, string>> StoreFilesAsync(TestNode client)
    {
        await (await client.StartAsync()).ConnectedAsync(1);
        await RunAsync(client, ["create-alias", "home"]);
        await RunAsync(client, ["mkdir", "--format=MDMF", "home:mdmf-directory"]);
        Dictionary<string, string> files = new() { ["literal"] = "Short enough for a cap." };
        await RunAsync(client, ["put", "-", "home:literal"], files["literal"]);
        foreach (var (path, format) in new[] { ("chk", "CHK"), ("sdmf", "SDMF"), ("mdmf", "MDMF"), ("mdmf-directory/naïve", "CHK") })
        {
            await RunAsync(client, ["put", $"--format={format}", "-", $"home:{path}"], files[path] = TextFor(path));
        }

        var documents = Directory.CreateDirectory(Grid.PathOf("documents")).FullName;
        await File.WriteAllTextAsync(Path.Join(documents, "letter"), files["backups/Latest/letter"] = TextFor("letter"), Cancellation);
        await RunAsync(client, ["backup", documents, "home:backups"]);
        await client.StopAsync();

        await using var database = new SqliteConnection($"Data Source={client.PathOf("private/backupdb.sqlite")};Pooling=false");
        await database.ExecuteAsync("UPDATE local_files SET path = '/documents/letter'; UPDATE change_times SET path = '/documents/letter'; VACUUM");
        return files;

        static string TextFor(string name) => string.Concat(Enumerable.Range(1, 20).Select(line => $"Line {line} of {name}.\n"));
    }

    // S3 and Azure hold the same objects under the same keys, so one set serves for both.
    private async Task KeepRemoteFormsAsync(TestNode server)
    {
        var bucket = await CreateStoreAsync("s3");
        await MoveAsync(bucket, "sqlite", "objects");
        await using (var store = (bucket with { Folder = "" }).Connect())
        {
            foreach (var (key, length) in (await store.ListAsync($"{bucket.Folder}/", null, null, Cancellation)).Objects)
            {
                var (bytes, file) = (new byte[length + 1], Path.Join(Output, "bucket", key[bucket.Folder.Length..]));
                await store.ReadAsync(key, 0, bytes, Cancellation);
                Directory.CreateDirectory(Path.GetDirectoryName(file)!);
                await File.WriteAllBytesAsync(file, bytes[..^1], Cancellation);
            }
        }

        var schema = await CreateStoreAsync("postgres");
        await MoveAsync(schema, "postgres", "postgres");
        await File.WriteAllTextAsync(Path.Join(Output, "postgres.sql"), await DumpAsync(schema), Cancellation);

        async Task MoveAsync(TestStore store, string leases, string name)
        {
            store.Admit(server).Write("../new.cfg", $"[storage]\nleasedb = {leases}\n" + string.Concat(store.Settings.Select(setting => $"{setting.Key} = {setting.Value}\n")));
            await RunAsync(server, ["admin", "migrate", "--to", Grid.PathOf("new.cfg")]);
            await (await server.StartAsync()).StopAsync();
            Keep(server, name);

            // Its own names the test server, with a password.
            File.Copy(Path.Join(Output, "disk/tahoe.cfg"), Path.Join(Output, name, "tahoe.cfg"), overwrite: true);
        }
    }

    private static async Task<string> DumpAsync(TestStore schema)
    {
        var address = new NpgsqlConnectionStringBuilder(schema.Address);
        var dump = await new TahoeProgram("pg_dump").RunAsync(
            ["--inserts", "--no-owner", "--no-privileges", $"--schema=\"{schema.Folder}\"", $"host={address.Host} port={address.Port} user={address.Username} dbname={address.Database}"],
            environment: new Dictionary<string, string> { ["PGPASSWORD"] = address.Password ?? "" });

        // Settings and psql's own commands differ between versions of Postgres.
        string[] noise = ["--", "SET ", "\\", "SELECT pg_catalog", "CREATE SCHEMA"];
        return string.Join('\n', dump.Succeeded().Output.Replace($"\"{schema.Folder}\"", Manifest.Schema).Split('\n')
            .Where(line => line != "" && !noise.Any(start => line.StartsWith(start, StringComparison.Ordinal))));
    }

    private void Keep(TestNode node, string name)
    {
        Directory.CreateDirectory(Path.Join(Output, name, "private"), UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute);
        foreach (var entry in new DirectoryInfo(node.Root).GetFileSystemInfos("*", SearchOption.AllDirectories).Where(entry => !Passing.Contains(entry.Name)))
        {
            // Empty directories count too: the store spells its notes in their names.
            var copy = Path.Join(Output, name, Path.GetRelativePath(node.Root, entry.FullName));
            Directory.CreateDirectory(entry is FileInfo ? Path.GetDirectoryName(copy)! : copy);
            (entry as FileInfo)?.CopyTo(copy);
        }
    }
}
