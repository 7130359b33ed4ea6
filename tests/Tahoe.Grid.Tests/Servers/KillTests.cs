using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Network.HttpStorage;

namespace Tahoe.Grid.Tests.Servers;

/// <summary>Kills real servers in the middle of uploads, slot writes, deletions and renewals.</summary>
public sealed class KillTests : GridTest
{
    private const int Servers = 4;
    private const int KillsEach = 25;

    [Fact]
    public Task A_hundred_kills_lose_nothing_acknowledged_and_show_nothing_partial() => Task.WhenAll(Enumerable.Range(1, Servers).Select(KillRepeatedlyAsync));

    private async Task KillRepeatedlyAsync(int seed)
    {
        var (server, random, workload) = (await Grid.CreateServerAsync(), new Random(seed), new Workload(seed));
        server.Environment["DOTNET_TieredCompilation"] = "0";
        for (var kill = 0; kill < KillsEach; kill++)
        {
            using var storage = (await server.StartAsync()).ConnectStorage();
            await workload.VerifyAsync(storage, everything: false);

            var (acknowledgements, spin) = (random.Next(1, 12), random.Next(20_000));
            Task? killed = null;
            await workload.RunAsync(storage, () =>
            {
                if (Interlocked.Decrement(ref acknowledgements) == 0)
                {
                    Thread.SpinWait(spin);
                    killed = server.StopAsync(Signal.Kill);
                }
            });
            Assert.True(killed is not null, $"Seed {seed}: requests failed before the kill. {server.Process.Errors}");
            await killed;
        }

        using var survivor = (await server.StartAsync()).ConnectStorage();
        await workload.VerifyAsync(survivor, everything: true);
        var status = (await server.CommandAsync(["admin", "status"])).Succeeded().Output;
        var amount = FormattableString.Invariant($"{workload.Present.Count:N0} shares, {workload.Present.Sum(data => data.Length):N0} bytes");
        Assert.Matches($"Held: +{amount}", status);
        Assert.Matches($"Account anonymous: +{amount}", status);
        Assert.Equal(workload.Present.Count, server.ShareFiles().Length);
        Assert.Empty(Directory.GetFiles(server.PathOf("storage/shares/incoming")));
    }

    private sealed class Workload(int seed)
    {
        private readonly Secret enabler = Secret.Random();
        private readonly Dictionary<ShareId, Expectation> expected = [];
        private int round;

        public List<byte[]> Present => [.. expected.Values.Select(share => share.Acknowledged).OfType<byte[]>()];

        /// <summary>Returns when the server has died.</summary>
        public Task RunAsync(IStorageServer storage, Action acknowledged)
        {
            round++;
            Func<IStorageServer, Random, Task>[] jobs = [UploadAsync, UploadAsync, (to, random) => SwapAsync(to, random, 1), (to, random) => SwapAsync(to, random, 2)];
            return Task.WhenAll(jobs.Select((job, position) => Task.Run(async () =>
            {
                var random = new Random((seed * 1000 + round) * jobs.Length + position);
                try
                {
                    while (true)
                    {
                        await job(storage, random);
                        acknowledged();
                    }
                }
                catch (StorageServerException error) when (error.Failure == StorageFailure.Unavailable)
                {
                    // Killed.
                }
            })));
        }

        public async Task VerifyAsync(HttpStorageClient storage, bool everything)
        {
            foreach (var (id, share) in expected.Where(pair => everything || pair.Value.Round == round))
            {
                var found = await storage.ReadAllAsync(share.Kind, id);
                bool Is(byte[]? candidate) => candidate is null ? found is null : found?.AsSpan().SequenceEqual(candidate) == true;
                Assert.True(Is(share.Acknowledged) || Is(share.Attempted), $"Seed {seed}, round {round}: {id} is neither what was acknowledged nor what was sent.");
                Assert.Equal(found is not null, (await storage.ListSharesAsync(share.Kind, id.Index, Wait.Cancellation)).Contains(id.Number));
                share.Acknowledged = share.Attempted = found;
            }
        }

        private static byte[] Data(Random random)
        {
            var data = new byte[random.Next(1, 150_000)];
            random.NextBytes(data);
            return data;
        }

        private Expectation Attempt(ShareId id, ShareKind kind, byte[]? data)
        {
            lock (expected)
            {
                expected.TryAdd(id, new(kind));
                (expected[id].Attempted, expected[id].Round) = (data, round);
                return expected[id];
            }
        }

        private async Task UploadAsync(IStorageServer storage, Random random)
        {
            var (id, data) = (new ShareId(new(new UInt128((ulong)random.NextInt64(), 0)), random.Next(10)), Data(random));
            var share = Attempt(id, ShareKind.Immutable, data);
            await storage.StoreAsync(id, data, partLength: 80_000);
            share.Acknowledged = data;
            if (random.Next(3) == 0)
            {
                Assert.True(await storage.AddLeaseAsync(id.Index, new(Secret.Random(), Secret.Random()), Wait.Cancellation));
            }
        }

        private async Task SwapAsync(IStorageServer storage, Random random, uint slot)
        {
            var contents = Enumerable.Range(0, 2).ToDictionary(number => number, _ => random.Next(5) == 0 ? null : Data(random));
            var shares = contents.Select(pair => Attempt(new(new(slot), pair.Key), ShareKind.Mutable, pair.Value)).ToList();
            var changes = contents.ToDictionary(pair => pair.Key, pair => new ShareChange([], pair.Value is null ? [] : [new(0, pair.Value)], pair.Value?.Length ?? 0));
            var result = await storage.ReadTestWriteAsync(new(slot), enabler, DirectStorage.Leaseholder, changes, [], Wait.Cancellation);
            Assert.Equal(SlotOutcome.Written, result.Outcome);
            shares.ForEach(share => share.Acknowledged = share.Attempted);
        }
    }

    /// <summary>Null stands for an absent share.</summary>
    private sealed class Expectation(ShareKind kind)
    {
        public ShareKind Kind => kind;

        public byte[]? Acknowledged { get; set; }

        public byte[]? Attempted { get; set; }

        public int Round { get; set; }
    }
}
