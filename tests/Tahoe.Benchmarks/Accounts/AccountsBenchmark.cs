using System.Diagnostics;
using Tahoe.Backends.Disk;
using Tahoe.Core.Addresses;
using Tahoe.Core.Shares;
using Tahoe.Network.Connections;
using Tahoe.Network.HttpStorage;
using Tahoe.Network.Identity;
using Tahoe.Storage.Accounts;
using Tahoe.Storage.Leases;

namespace Tahoe.Benchmarks.Accounts;

/// <summary>Two real servers answer the same requests in alternating rounds. In both, a quota binds the caller and the account above all.</summary>
public sealed class AccountsBenchmark : GridTest
{
    private const int Many = 10_000;
    private const int WarmRounds = 10;
    private const int Rounds = 80;
    private const int Callers = 4;
    private const long Quota = 1L << 40;

    private static readonly TimeSpan Round = TimeSpan.FromSeconds(0.1);
    private static readonly byte[] Data = Sample.Bytes(1000);
    private static readonly ShareId Held = new(new(1), 0);

    [Fact]
    public async Task Requests_with_ten_thousand_accounts()
    {
        var servers = new[] { await StartAsync(1), await StartAsync(Many) };
        (string Name, Func<IStorageServer, Task> Call)[] requests =
        [
            ("Reads", async link => Assert.Equal(Data.Length, (await link.ReadAllAsync(ShareKind.Immutable, Held))!.Length)),
            ("Lease renewals", async link => Assert.True(await link.AddLeaseAsync(Held.Index, DirectStorage.Leaseholder, Wait.Cancellation))),
            ("Uploads", link => link.StoreAsync(new(StorageIndex.FromBytes(Guid.NewGuid().ToByteArray()), 0), Data)),
        ];

        Figures.Heading($"{Many:N0} accounts");
        foreach (var (name, call) in requests)
        {
            List<double>[] rates = [[], []];
            var totals = new (double Calls, double Seconds)[2];
            for (var round = 0; round < 2 * (WarmRounds + Rounds); round++)
            {
                // The order is ABBA, so that neither server always follows the other.
                var turn = (round + 1) / 2 % 2;
                var before = ProcessorSeconds(servers[turn].Node);
                var (calls, elapsed) = await RunRoundAsync(() => call(servers[turn].Link));
                if (round >= 2 * WarmRounds)
                {
                    rates[turn].Add(calls / elapsed);
                    totals[turn] = (totals[turn].Calls + calls, totals[turn].Seconds + ProcessorSeconds(servers[turn].Node) - before);
                }
            }

            Figures.Print(name, Figures.Median(rates[1]), "a second", (" with one", Figures.Median(rates[0])));
            Figures.Print("  by the server's processor time", totals[1].Calls / totals[1].Seconds, "a second", (" with one", totals[0].Calls / totals[0].Seconds));
        }

        var (seconds, report) = await Figures.TimeAsync(() => servers[1].Node.CommandAsync(["account", "usage", "--csv"]));
        Assert.Equal(Many, report.Succeeded().Output.Split('\n').Count(line => line.Contains("customer", StringComparison.Ordinal)));
        Figures.Print("tahoe account usage", seconds * 1000, "ms");
        Array.ForEach(servers, server => server.Link.Dispose());
    }

    private static double ProcessorSeconds(TestNode node)
    {
        using var process = Process.GetProcessById(node.Process.Id);
        return process.TotalProcessorTime.TotalSeconds;
    }

    private static async Task<(int Calls, double Seconds)> RunRoundAsync(Func<Task> call)
    {
        var started = Stopwatch.GetTimestamp();
        var counts = await Task.WhenAll(Enumerable.Range(0, Callers).Select(async _ =>
        {
            var count = 0;
            for (; Stopwatch.GetElapsedTime(started) < Round; count++)
            {
                await call();
            }

            return count;
        }));
        return (counts.Sum(), Stopwatch.GetElapsedTime(started).TotalSeconds);
    }

    // Written in bulk: adding each account and share through the server would cost three flushes apiece.
    private static async Task PlantAsync(string storage, Swissnum[] swissnums)
    {
        await using var backend = DiskBackend.Open(storage);
        await using var leases = await SqliteLeaseDatabase.OpenAsync(storage, Wait.Cancellation);
        var accounts = swissnums.Index().ToDictionary(each => $"1.{each.Index}", each => new StoredEntry($"customer {each.Index}", Quota: Quota, SwissnumHash: AccountRecord.HashOf(each.Item)));
        await new AccountNotes(backend).ReplaceAsync(accounts.Append(new("1", new(Quota: Quota))), Wait.Cancellation);
        await leases.Commits.RunAsync(async sql =>
        {
            // Both servers hold as many leases, so that only the number of accounts differs.
            for (var number = 0; number < Many; number++)
            {
                var record = new ShareRecord(new(StorageIndex.FromBytes(Guid.NewGuid().ToByteArray()), 0), ShareKind.Immutable, Data.Length, ShareState.Stable);
                await sql.PutShareAsync(record);
                await sql.LeaseAsync(record, Lease.Starting(TimeProvider.System.GetUtcNow(), $"1.{number % swissnums.Length}", DirectStorage.Leaseholder));
            }
        });
    }

    private async Task<(TestNode Node, HttpStorageClient Link)> StartAsync(int accounts)
    {
        // The first run ends the crawl, which would otherwise drop the planted records.
        var node = await (await Grid.CreateServerAsync()).Configure("storage", "scrub.rate", 0).StartAsync();
        await Wait.UntilAsync("the first crawl", async () => (await node.CommandAsync(["admin", "status"])).Output.Contains("cycle 1 ended", StringComparison.Ordinal));
        await node.StopAsync();
        Swissnum[] swissnums = [.. Enumerable.Range(0, accounts).Select(_ => Swissnum.Create())];
        await PlantAsync(node.PathOf("storage"), swissnums);
        await node.StartAsync();

        var (pin, hints) = (NodeCertificate.FromPem(node.Read("private/node.pem")).Pin, Furl.Parse(node.Read("private/storage.furl")).Hints);
        var link = new HttpStorageClient(Nurl.ForHints(pin, hints, swissnums[^1])[0], new TcpDialer(), TimeProvider.System);
        await link.StoreAsync(Held, Data);
        return (node, link);
    }
}
