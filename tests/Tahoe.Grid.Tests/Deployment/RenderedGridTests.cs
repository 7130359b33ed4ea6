using System.Text.RegularExpressions;

namespace Tahoe.Grid.Tests.Deployment;

public sealed partial class RenderedGridTests : IAsyncDisposable
{
    private const string Server = "tahoe-server-0", Gateway = "tahoe-gateway-0";
    private const string OneServer = "server.replicas=1,gateway.shares.needed=1,gateway.shares.happy=1,gateway.shares.total=1";

    private static readonly byte[] Contents = Sample.Bytes(100_000);

    private readonly LocalCluster cluster = new();

    [Fact]
    public async Task The_default_values_give_a_grid_that_keeps_its_files_and_identities()
    {
        await cluster.ApplyAsync("");
        await cluster.RunAsync([.. cluster.Pods]);
        var cap = await StoreAsync();
        var identities = await IdentitiesAsync();

        await cluster.StopAsync([.. cluster.Pods]);
        await cluster.ApplyAsync("statsGatherer.enabled=true,server.configByOrdinal.0.storage.readonly=true");
        await cluster.RunAsync([.. cluster.Pods]);

        await FetchAsync(cap);
        Assert.Subset((await IdentitiesAsync()).ToHashSet(), identities.ToHashSet());
        Assert.Equal(7, identities.Distinct().Count());
        Assert.Contains("tahoe_storage_readonly 1", await LocalCluster.TryGetAsync(cluster.Url(Server, "ops") + "/metrics"));
        await Wait.UntilAsync("a report", async () => (await LocalCluster.TryGetAsync(cluster.Url("tahoe-gatherer-0", "ops") + "/metrics"))?.Contains(Server) == true);

        // The blacklist reaches running pods.
        var index = StorageIndex().Match(await cluster.ExecAsync(Gateway, "debug", "dump-cap", cap)).Groups[1].Value;
        await cluster.ApplyAsync($"statsGatherer.enabled=true,blacklist.entries[0]={index} withdrawn");
        Assert.Contains("withdrawn", (await TahoeProgram.Ours.RunAsync(["get", "-u", cluster.Url(Gateway, "web"), cap])).Errors);
    }

    [Theory]
    [InlineData("s3")]
    [InlineData("azure")]
    [InlineData("postgres")]
    public async Task A_remote_store_is_served_under_its_first_identity_or_not_at_all(string backend)
    {
        var values = $"{OneServer},{Credentials(backend)}";
        await cluster.ApplyAsync(values);
        await CreateContainerAsync();
        await cluster.RunAsync([.. cluster.Pods]);
        var cap = await StoreAsync();
        var identity = await cluster.ExecAsync(Server, "container", "identity");

        await cluster.StopAsync(Server);
        Directory.Delete(cluster.VolumeOf(Server), recursive: true);
        (await cluster.Start(Server).ExitAsync()).FailedWith("The store belongs to another server");

        cluster.SetSecret("saved", new() { [Server] = identity });
        await cluster.ApplyAsync($"{values},identities.existingSecret=saved");
        await cluster.RunAsync(Server);

        Assert.Equal(identity, await cluster.ExecAsync(Server, "container", "identity"));
        await FetchAsync(cap);
    }

    [Fact]
    public async Task A_release_joins_an_existing_grid_by_its_FURL()
    {
        await cluster.ApplyAsync(OneServer);
        await cluster.RunAsync("tahoe-introducer-0");
        var furl = File.ReadAllText(Path.Join(cluster.VolumeOf("tahoe-introducer-0"), ".tahoe/private/introducer.furl")).Trim();

        await cluster.ApplyAsync($"{OneServer},introducer.enabled=false,introducer.furl={furl}");
        Assert.Equal([Gateway, Server], cluster.Pods.Order());
        await cluster.RunAsync(Server, Gateway);

        await FetchAsync(await StoreAsync());
    }

    public ValueTask DisposeAsync() => cluster.DisposeAsync();

    private string Credentials(string backend)
    {
        var address = Environment.GetEnvironmentVariable($"TAHOE_TEST_{backend.ToUpperInvariant()}");
        Assert.SkipWhen(address is null && Environment.GetEnvironmentVariable("CI") is null, "Run this under tests/with-servers.");
        Assert.NotNull(address);
        var (name, common) = ($"t{Guid.NewGuid():N}", $"backend.type={backend},backend.{backend}.existingSecret=keys");
        if (backend == "s3")
        {
            var url = new UriBuilder(address);
            cluster.SetSecret("keys", new() { ["AWS_ACCESS_KEY_ID"] = url.UserName, ["AWS_SECRET_ACCESS_KEY"] = url.Password });
            return $"{common},backend.s3.bucket={name},backend.s3.url=http://{url.Uri.Authority}";
        }

        cluster.SetSecret("keys", new() { ["connection-string"] = address });
        return backend == "azure" ? $"{common},backend.azure.container={name}" : $"{common},backend.leasedb=postgres,backend.postgres.schemaPrefix={name}";
    }

    // With no introducer yet, the pod makes its directory and waits.
    private async Task CreateContainerAsync()
    {
        await cluster.Start(Server).PrintsAsync("Waiting for a FURL");
        await cluster.ExecAsync(Server, "admin", "create-container");
        await cluster.StopAsync(Server);
    }

    private Task<string[]> IdentitiesAsync() => Task.WhenAll(cluster.Pods.Select(pod => cluster.ExecAsync(pod, "container", "identity")));

    /// <summary>Once the chart's own test has passed.</summary>
    private async Task<string> StoreAsync()
    {
        Assert.Contains("A file was stored and fetched.", (await cluster.Start("tahoe-test").ExitAsync()).Succeeded().Output);
        return (await TahoeProgram.Ours.RunAsync(["put", "-u", cluster.Url(Gateway, "web")], Contents)).Succeeded().Output.Trim();
    }

    private async Task FetchAsync(string cap)
    {
        var url = cluster.Url(Gateway, "web");
        await Wait.UntilAsync("the file", async () => await LocalCluster.TryGetAsync($"{url}/uri/{cap}") is not null);
        Assert.Equal(Contents, (await TahoeProgram.Ours.RunAsync(["get", "-u", url, cap])).Succeeded().OutputBytes);
    }

    [GeneratedRegex(@"storage index: ([a-z2-7]{26})")]
    private static partial Regex StorageIndex();
}
