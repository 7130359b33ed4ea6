using Tahoe.Backends.Azure;
using Tahoe.Backends.Postgres;
using Tahoe.Backends.S3;
using Tahoe.Storage.Remote;

namespace Tahoe.Backends.Tests.Servers;

/// <summary>A prefix or schema of its own on one of the test servers.</summary>
internal sealed record TestStore(string Kind)
{
    public static TheoryData<string> Kinds => ["s3", "azure", "postgres"];

    public string Address { get; init; } = TestServers.Address(Kind);

    public string Container { get; init; } = Environment.GetEnvironmentVariable("TAHOE_TEST_CONTAINER") ?? "tahoe-tests";

    public string Folder { get; init; } = $"Test-{Guid.NewGuid():N}";

    public S3Options S3 => new Uri(Address) is var url && url.UserInfo.Split(':') is [var id, var secret]
        ? new() { Bucket = Container, Prefix = Folder, Url = new($"{url.Scheme}://{url.Authority}"), AccessKey = (id, Uri.UnescapeDataString(secret)) }
        : throw new FormatException("TAHOE_TEST_S3 looks like http://KEY:SECRET@HOST:PORT.");

    /// <summary>The [storage] settings that name it.</summary>
    public (string Key, string Value)[] Settings => Kind switch
    {
        "s3" => [("backend", Kind), ("s3.bucket", Container), ("s3.prefix", Folder), ("s3.url", $"{S3.Url}"), ("s3.access_key_id", S3.AccessKey!.Value.Id)],
        "azure" => [("backend", Kind), ("azure.container", Container), ("azure.prefix", Folder), ("azure.connection_string", Address)],
        _ => [("backend", Kind), ("postgres.schema", Folder), ("postgres.connection_string", Address)],
    };

    public static async Task<TestStore> CreateAsync(string kind)
    {
        var created = new TestStore(kind);
        await using var store = created.Connect();
        await StoreAdministration.CreateContainerAsync(store, TimeProvider.System, Wait.Cancellation);
        return created;
    }

    public IObjectStore Connect() => Kind switch
    {
        "s3" => new S3Store(S3),
        "azure" => AzureStore.WithConnectionString(Address, Container, Folder),
        _ => new PostgresStore(new(Address, Folder)),
    };

    public Task<RemoteBackend> OpenAsync(RemoteOptions? options = null, TimeProvider? clock = null) =>
        RemoteBackend.OpenAsync(Connect(), options ?? new(Path.GetTempPath()), clock ?? TimeProvider.System, Wait.Cancellation);

    /// <summary>Gives a node the secret that its settings do not hold.</summary>
    public TestNode Admit(TestNode node) => Kind == "s3" ? node.Write("private/s3secret", S3.AccessKey!.Value.Secret) : node;

    public TestNode Configure(TestNode node) => Settings.Aggregate(Admit(node), (_, setting) => node.Configure("storage", setting.Key, setting.Value));

    public async Task RemoveAsync()
    {
        // The script's own servers are thrown away whole.
        if (TestServers.IsOurs(Kind))
        {
            return;
        }

        if (Kind == "postgres")
        {
            await using var source = Npgsql.NpgsqlDataSource.Create(Address);
            await source.CreateCommand($"DROP SCHEMA \"{Folder}\" CASCADE").ExecuteNonQueryAsync();
            return;
        }

        await using var store = Connect();
        while (await store.ListAsync("", null, null, Wait.Cancellation) is { Objects: [_, ..] objects })
        {
            await Parallel.ForEachAsync(objects, async (item, token) => await store.DeleteAsync(item.Key, token));
        }
    }
}
