using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Time.Testing;
using Tahoe.Backends.Postgres;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Storage;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Remote;

namespace Tahoe.Backends.Tests.Remote;

/// <summary>The server core on a remote backend, with its leases in Postgres.</summary>
public sealed class RemoteServerTests : RemoteTest
{
    private static readonly ShareId Slot = new(new StorageIndex(2), 0);

    private readonly FakeTimeProvider clock = new(new(2030, 1, 1, 0, 0, 0, TimeSpan.Zero));
    private TestStore place = null!;
    private InterceptedStore store = null!;
    private RemoteBackend backend = null!;
    private LeaseDatabase leases = null!;
    private StorageServer server = null!;

    private long Requests => Enum.GetValues<RequestKind>().Sum(backend.Requests.ForShares);

    [Fact]
    public async Task Look_ups_ask_the_store_until_the_database_is_complete_and_then_cost_nothing()
    {
        await StartAsync();
        await Own(place.Connect()).PutAsync(ObjectKeys.Of(Slot), new MemoryStream([9]), Cancellation);
        Assert.Equal([Slot.Number], await ListAsync(Slot));
        await CrawlAsync();

        var before = Requests;
        await server.StoreAsync(Share, Noise(1000));
        Assert.Equal([Share.Number], await ListAsync(Share));
        Assert.Empty(await ListAsync(Share, ShareKind.Mutable));
        Assert.Empty(await ListAsync(new(new(77), 0)));

        Assert.Equal(1, Requests - before);
    }

    [Fact]
    public async Task A_read_that_finds_a_share_gone_corrects_the_database()
    {
        await StartAsync();
        await CrawlAsync();
        await server.StoreAsync(Share, [1]);
        await Own(place.Connect()).DeleteAsync(ObjectKeys.Of(Share), Cancellation);
        Assert.Equal([Share.Number], await ListAsync(Share));

        Assert.Null(await server.FetchAsync(Share));

        Assert.Empty(await ListAsync(Share));
        Assert.Equal(default, (await server.Reports.GetTotalsAsync()).All);
    }

    [Fact]
    public async Task A_slot_that_the_database_has_missed_keeps_its_write_enabler()
    {
        await StartAsync();
        await CrawlAsync();
        await server.OverwriteAsync(Slot, [1]);
        await using var source = Npgsql.NpgsqlDataSource.Create(place.Address);
        await source.CreateCommand($"DELETE FROM \"{place.Folder}\".shares").ExecuteNonQueryAsync(Cancellation);

        Assert.Equal(SlotOutcome.WrongWriteEnabler, await server.OverwriteAsync(Slot, [2], Secret.Random()));
    }

    [Theory]
    [InlineData(StoreProblem.Busy)]
    [InlineData(StoreProblem.Missing)]
    public async Task An_outage_makes_the_crawler_drop_nothing(StoreProblem problem)
    {
        await StartAsync();
        await server.StoreAsync(Share, [1]);

        store.Before = request => ObjectKeys.IsShare(request.Key) ? throw new StoreException(problem, "injected") : Task.CompletedTask;
        await AssertUnavailableAsync(CrawlAsync);
        await AssertUnavailableAsync(() => server.FetchAsync(Share));
        store.Before = _ => Task.CompletedTask;
        await CrawlAsync();

        Assert.Equal(0, (await server.Reports.GetCrawlAsync()).Vanished);
        Assert.Equal(new(1, 1), (await server.Reports.GetTotalsAsync()).Accounts["anonymous"]);
        Assert.Equal([1], await server.FetchAsync(Share));
    }

    [Fact]
    public async Task Leases_expiry_and_reports_work_in_Postgres()
    {
        await StartAsync(new() { Expiry = new() { Enabled = true }, CrawlRate = null, MaxSpace = 1000 });
        await server.StoreAsync(Share, Noise(100));
        await server.OverwriteAsync(Slot, Noise(10));
        await server.OverwriteAsync(Slot, Noise(20));
        await server.AdviseCorruptAsync(ShareKind.Mutable, Slot, "once", Cancellation);
        await server.AdviseCorruptAsync(ShareKind.Mutable, Slot, "twice\0", Cancellation);
        await CrawlAsync();
        clock.Advance(TimeSpan.FromDays(20));
        await server.AddLeaseAsync(Slot.Index, StorageCalls.NewLease(), Cancellation);
        clock.Advance(TimeSpan.FromDays(20));

        Assert.Equal(880, (await server.GetVersionAsync(Cancellation)).AvailableSpace);
        Assert.Equal(3, (await server.Reports.GetLeaseAgesAsync()).Sum(band => band.Leases));
        Assert.Equal(new(1, 100), await server.Reports.ForecastExpiryAsync(TimeSpan.Zero, Cancellation));
        while (await server.Expirer.StepAsync(Cancellation))
        {
        }

        Assert.Null(await server.FetchAsync(Share));
        Assert.Equal(new(1, 20), (await server.Reports.GetTotalsAsync()).Accounts["anonymous"]);
        Assert.Equal(clock.GetUtcNow().AddDays(11), await server.Reports.GetLeaseEndAsync(Slot));
        Assert.Equal("twice ", Assert.Single(await server.Reports.ListCorruptionAsync()).Reason);
    }

    [Fact]
    public async Task A_schema_of_leases_refuses_another_server_and_a_newer_version()
    {
        await StartAsync();
        Task<StorageServerException> RefusalAsync(string owner) =>
            Assert.ThrowsAsync<StorageServerException>(() => PostgresLeaseDatabase.OpenAsync(new(place.Address, place.Folder), owner, clock, Cancellation));

        Assert.Contains("another server", (await RefusalAsync("stranger")).Message);

        await using var source = Npgsql.NpgsqlDataSource.Create(place.Address);
        await source.CreateCommand($"INSERT INTO \"{place.Folder}\".schema_versions VALUES (999)").ExecuteNonQueryAsync(Cancellation);
        Assert.Contains("Run a newer one", (await RefusalAsync("owner")).Message);
    }

    [Theory]
    [InlineData("shares, leases", false)]
    [InlineData("shares, leases, totals, accounts, account_totals, advisories, states, scrub_findings, schema_versions, lease_owner", false)]
    [InlineData("shares, leases, totals, accounts, account_totals, advisories, states, scrub_findings, schema_versions, lease_owner", true)]
    public async Task Lease_tables_that_are_dropped_hide_no_share_and_are_rebuilt(string tables, bool disconnected)
    {
        await StartAsync();
        await CrawlAsync();
        await server.StoreAsync(Share, [1]);
        var connection = (await leases.SelectAsync<int>("SELECT pg_backend_pid()"))[0];

        await ExecuteAsync($"DROP TABLE {tables}" + (disconnected ? $"; SELECT pg_terminate_backend({connection}, 60000)" : ""));

        Assert.Equal([Share.Number], await ListAsync(Share));
        Assert.False(leases.IsComplete);
        await CrawlAsync();
        Assert.True(leases.IsComplete);
        Assert.Equal(new(1, 1), (await server.Reports.GetTotalsAsync()).Accounts["starter"]);
    }

    [Fact]
    public async Task While_the_lease_database_hangs_shares_are_listed_and_no_space_is_offered()
    {
        await StartAsync(new() { CrawlRate = null, MaxSpace = 1000 });
        await CrawlAsync();
        await server.StoreAsync(Share, [1]);
        var resumed = new TaskCompletionSource();
        var hanging = leases.Commits.RunAsync(_ => resumed.Task);

        var (listing, version) = (ListAsync(Share), server.GetVersionAsync(Cancellation));
        clock.Advance(TimeSpan.FromSeconds(5));
        await Task.WhenAny(Task.WhenAll(listing, version), Task.Delay(Wait.Limit, Cancellation));
        var answered = listing.IsCompleted;
        resumed.SetResult();
        await hanging;

        Assert.True(answered);
        Assert.Equal([Share.Number], await listing);
        Assert.Equal(0, (await version).AvailableSpace);
    }

    private async Task ExecuteAsync(string sql)
    {
        await using var source = Npgsql.NpgsqlDataSource.Create(place.Address);
        await source.CreateCommand($"SET search_path = \"{place.Folder}\"; {sql}").ExecuteNonQueryAsync(Cancellation);
    }

    private async Task StartAsync(StorageOptions? options = null)
    {
        place = await CreateStoreAsync();
        backend = await OpenAsync(store = new(place.Connect()), Usual with { Patience = TimeSpan.Zero });
        await StoreMarker.ClaimAsync(backend, "owner", null, Cancellation);
        leases = await PostgresLeaseDatabase.OpenAsync(new(place.Address, place.Folder), "owner", TimeProvider.System, Cancellation);
        server = Own(await StorageServer.OpenAsync(backend, leases, options ?? new() { CrawlRate = null }, clock, NullLoggerFactory.Instance, Cancellation));
    }

    private async Task CrawlAsync()
    {
        while (await server.Crawler.StepAsync(Cancellation))
        {
        }
    }

    private Task<IReadOnlySet<int>> ListAsync(ShareId share, ShareKind kind = ShareKind.Immutable) => server.ListSharesAsync(kind, share.Index, Cancellation);
}
