using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Time.Testing;
using Tahoe.Backends.Disk;
using Tahoe.Backends.Postgres;
using Tahoe.Backends.Tests.Remote;
using Tahoe.Core.Accounts;
using Tahoe.Core.Addresses;
using Tahoe.Core.Shares;
using Tahoe.Storage;
using Tahoe.Storage.Leases;

namespace Tahoe.Backends.Tests.Accounts;

/// <summary>Random requests go to a server. After each, its report must equal a recount from a plain list of who leased what, and when.</summary>
public sealed class UsageRecountTests : RemoteTest
{
    private static readonly string[] Ids = ["1", "1.4", "1.4.2", "1.40", "2"];
    private static readonly Dictionary<string, long> Quotas = new() { ["1"] = 900, ["1.4"] = 400, ["2"] = 300 };
    private static readonly LeaseSecrets[] Secrets = [StorageCalls.NewLease(), StorageCalls.NewLease()];

    private readonly FakeTimeProvider clock = new(new(2030, 1, 1, 0, 0, 0, TimeSpan.Zero));
    private readonly string directory;
    private readonly Dictionary<int, int> sizes = [];
    private readonly Dictionary<(int File, string Account), DateTimeOffset> renewals = [];
    private readonly HashSet<string> seen = [];
    private TestStore? schema;
    private StorageServer server = null!;

    public UsageRecountTests() => directory = Own(new TestGrid()).Root;

    [Theory]
    [InlineData("sqlite", 1)]
    [InlineData("sqlite", 2)]
    [InlineData("postgres", 3)]
    [InlineData("postgres", 4)]
    public async Task Usage_equals_a_recount_after_uploads_renewals_expiries_and_restarts(string database, int seed)
    {
        schema = database == "postgres" ? await CreateStoreAsync() : null;
        await StartAsync();
        foreach (var id in Ids)
        {
            await AddAsync(id);
        }

        var random = new Random(seed);
        for (var step = 0; step < 250; step++)
        {
            var (id, file, size, secret) = (Ids[random.Next(Ids.Length)], random.Next(12), random.Next(1, 200), Secrets[random.Next(2)]);
            await (random.Next(20) switch
            {
                < 10 => file < 8 ? UploadAsync(id, file, size, secret) : ResizeAsync(id, file, random.Next(6) == 0 ? 0 : size, secret),
                < 15 => RenewAsync(id, file, secret),
                < 18 => ExpireAsync(TimeSpan.FromDays(random.Next(3, 20))),
                18 => RestartAsync(),
                _ => RemoveAndAddAgainAsync(Ids[random.Next(2, Ids.Length)]),
            });

            Assert.Equal(
                Ids.Select(account => (account, Count(holder => holder == account), Count(holder => Covers(account, holder)))),
                (await server.Accounts.ListAsync()).Take(Ids.Length).Select(row => (row.Id, row.OwnBytes, row.TotalBytes)));
            Assert.Equal(sizes.Values.Sum(), (await server.Reports.GetTotalsAsync()).All.Bytes);
        }

        Assert.Equal(["expired", "fitted", "refused", "removed", "restarted"], seen.Order());
    }

    private static bool Covers(string account, string other) => $"{other}.".StartsWith($"{account}.", StringComparison.Ordinal);

    private static StorageIndex IndexOf(int file) => new((UInt128)file);

    private static async Task<bool> SucceedsAsync(Task call) => await Record.ExceptionAsync(() => call) switch
    {
        null => true,
        StorageServerException { Failure: StorageFailure.NoSpace } => false,
        var error => throw error,
    };

    private long Count(Func<string, bool> counts) => renewals.Keys.Where(lease => counts(lease.Account)).Sum(lease => (long)sizes[lease.File]);

    private IStorageServer As(string id) => server.Accounts.Open(new(AccountId.Parse(id), []))!;

    private Task<AccountId> AddAsync(string id) =>
        server.AccountEditor.AddAsync($"holder of {id}", Quotas.TryGetValue(id, out var quota) ? quota : null, AccountId.Parse(id), Swissnum.Create(), Cancellation);

    /// <summary>Takes the lease in the list, if every quota has room for it.</summary>
    private bool TryLease(string id, int file, int size)
    {
        var growth = Math.Max(0, size - sizes.GetValueOrDefault(file, size));
        long CostTo(string account) => (renewals.ContainsKey((file, id)) ? 0 : size) + (growth * renewals.Keys.Count(lease => lease.File == file && Covers(account, lease.Account)));
        var fits = CostTo(id) == 0 || Quotas.All(quota => !Covers(quota.Key, id) || Count(holder => Covers(quota.Key, holder)) + CostTo(quota.Key) <= quota.Value);
        seen.Add(fits ? "fitted" : "refused");
        if (fits)
        {
            (sizes[file], renewals[(file, id)]) = (size, clock.GetUtcNow());
        }

        return fits;
    }

    private void Forget(Func<(int File, string Account), bool> isGone) => renewals.Keys.Where(isGone).ToList().ForEach(lease => renewals.Remove(lease));

    private async Task UploadAsync(string id, int file, int size, LeaseSecrets secret)
    {
        var allocation = await As(id).AllocateAsync(IndexOf(file), new HashSet<int> { 0 }, size, StorageCalls.Enabler, secret, Cancellation);
        await (allocation.Allocated.Count == 0 ? Task.CompletedTask : As(id).WriteAsync(new(IndexOf(file), 0), StorageCalls.Enabler, 0, Noise(size), Cancellation));
        Assert.Equal(TryLease(id, file, sizes.GetValueOrDefault(file, size)), allocation.Allocated.Count + allocation.AlreadyHave.Count == 1);
    }

    private async Task ResizeAsync(string id, int file, int size, LeaseSecrets secret)
    {
        var change = new Dictionary<int, ShareChange> { [0] = new([], [new(0, Noise(size))], size) };
        var written = await SucceedsAsync(As(id).ReadTestWriteAsync(IndexOf(file), StorageCalls.Enabler, secret, change, [], Cancellation));
        Assert.Equal(size == 0 || TryLease(id, file, size), written);
        if (size == 0)
        {
            sizes.Remove(file);
            Forget(lease => lease.File == file);
        }
    }

    private async Task RenewAsync(string id, int file, LeaseSecrets secret) =>
        Assert.Equal(!sizes.TryGetValue(file, out var size) || TryLease(id, file, size), await SucceedsAsync(As(id).AddLeaseAsync(IndexOf(file), secret, Cancellation)));

    private async Task ExpireAsync(TimeSpan after)
    {
        clock.Advance(after);
        await server.Expirer.StepAsync(Cancellation);
        Forget(lease => clock.GetUtcNow() - renewals[lease] > TimeSpan.FromDays(31));
        foreach (var file in sizes.Keys.Except(renewals.Keys.Select(lease => lease.File)).ToList())
        {
            sizes.Remove(file);
            seen.Add("expired");
        }
    }

    private async Task RemoveAndAddAgainAsync(string id)
    {
        await server.AccountEditor.RemoveAsync(id, Cancellation);
        await AddAsync(id);
        var files = renewals.Keys.Where(lease => lease.Account == id).Select(lease => lease.File).ToList();
        Forget(lease => lease.Account == id);
        foreach (var file in files.Except(renewals.Keys.Where(lease => lease.Account != Lease.RemovedAccount).Select(lease => lease.File)).ToList())
        {
            renewals[(file, Lease.RemovedAccount)] = clock.GetUtcNow();
        }

        seen.Add("removed");
    }

    private async Task RestartAsync()
    {
        await server.DisposeAsync();
        await StartAsync();
        seen.Add("restarted");
    }

    private async Task StartAsync()
    {
        var backend = DiskBackend.Open(directory);
        var leases = schema is null
            ? await SqliteLeaseDatabase.OpenAsync(directory, Cancellation)
            : await PostgresLeaseDatabase.OpenAsync(new(schema.Address, schema.Folder), "owner", TimeProvider.System, Cancellation);
        server = Own(await StorageServer.OpenAsync(backend, leases, new() { Expiry = new() { Enabled = true }, CrawlRate = null }, clock, NullLoggerFactory.Instance, Cancellation));
        while (await server.Crawler.StepAsync(Cancellation))
        {
        }
    }
}
