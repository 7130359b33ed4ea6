using System.Data.Common;
using System.Text.Json.Nodes;
using Dapper;
using Microsoft.Data.Sqlite;
using Npgsql;
using Tahoe.Core.Addresses;
using Tahoe.Core.Shares;
using Tahoe.Network.Connections;
using Tahoe.Network.HttpStorage;

namespace Tahoe.Backends.Tests.Releases;

/// <summary>What a release's fixture holds, as that release saw it. Old fixtures lack any field that is added here.</summary>
/// <param name="Port">The server's port at the time, which is in every address.</param>
/// <param name="Files">Each file's text, by its path under the alias <c>home</c>.</param>
/// <param name="AccountNurl">Opens the account that holds <see cref="AccountShare"/>.</param>
/// <param name="Invitation">Nobody has claimed it.</param>
internal sealed record Manifest(int Port, Dictionary<string, string> Files, string AccountNurl, string Invitation, string[] Accounts, string[] Keys, string[] Leases)
{
    public const string FileName = "manifest.json";
    public const string Schema = "release_fixture";

    public static readonly string Folder = Path.Join(TahoeProgram.RepositoryRoot, "tests/Tahoe.Backends.Tests/Releases");

    public static readonly ShareId AccountShare = new(new StorageIndex(1), 3);
    public static readonly ShareId AnonymousShare = new(new StorageIndex(2), 255);
    public static readonly ShareId ProhibitedShare = new(new StorageIndex(3), 0);

    /// <summary>Longer than a chunk of a container or of Postgres, and yet small in an archive.</summary>
    public static byte[] ShareData => [.. Enumerable.Range(0, 300_000).Select(offset => (byte)(offset % 251))];

    public static HttpStorageClient Dial(string nurl) => new(Nurl.Parse(nurl), new TcpDialer(), TimeProvider.System);

    public static async Task<string[]> ReadAccountsAsync(TestNode server)
    {
        string[] fields = ["id", "name", "state", "quota_bytes", "shares", "own_bytes", "total_bytes"];
        var usage = JsonNode.Parse((await server.CommandAsync(["account", "usage", "--json"])).Succeeded().Output)!.AsArray();
        return [.. usage.Select(account => string.Join(' ', fields.Select(field => $"{field}={account![field]}"))).Order(StringComparer.Ordinal)];
    }

    public static async Task<string[]> ReadKeysAsync(TestNode server) =>
        [.. (await server.CommandAsync(["account", "keys"])).Succeeded().Output.Split('\n').Where(line => line.Contains("pub-v0-", StringComparison.Ordinal))
            .Select(line => string.Join(' ', line.Split(' ', StringSplitOptions.RemoveEmptyEntries))).Order(StringComparer.Ordinal)];

    /// <summary>Each lease as its share, account and secret's hash, and after a semicolon its times.</summary>
    /// <param name="postgres">Null reads the node's SQLite database.</param>
    public static async Task<string[]> ReadLeasesAsync(TestNode server, TestStore? postgres = null)
    {
        await using DbConnection database = postgres is null
            ? new SqliteConnection($"Data Source={server.PathOf("storage/leases.sqlite")};Mode=ReadOnly;Pooling=false")
            : new NpgsqlConnection($"{postgres.Address};Pooling=false");
        var rows = await database.QueryAsync<(string Index, long Number, string Account, byte[] Hash, long Renewed, long Expires)>(
            $"SELECT storage_index, CAST(number AS BIGINT), account, renewal_hash, renewed_at, expires_at FROM {(postgres is null ? "" : $"\"{postgres.Folder}\".")}leases");
        return [.. rows.Select(row => $"{row.Index}/{row.Number} {row.Account} {Convert.ToHexStringLower(row.Hash)}; {row.Renewed} {row.Expires}").Order(StringComparer.Ordinal)];
    }
}
