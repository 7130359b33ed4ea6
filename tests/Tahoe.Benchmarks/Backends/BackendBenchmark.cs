using System.Diagnostics;
using System.Security.Cryptography;
using Microsoft.Extensions.Logging.Abstractions;
using Tahoe.Backends.Tests.Servers;
using Tahoe.Client;
using Tahoe.Core.Grid;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Storage;
using Tahoe.Storage.Leases;

namespace Tahoe.Benchmarks.Backends;

/// <summary>One large share on each remote backend, beside the bare SDK on the same server.</summary>
public class BackendBenchmark
{
    private const int ShareLength = 256 << 20;
    private const int WarmUpLength = 32 << 20;
    private const int DownloadLength = 64 << 20;
    private const int RequestLength = 1 << 20;

    [Theory]
    [MemberData(nameof(TestStore.Kinds), MemberType = typeof(TestStore))]
    public async Task One_large_share(string kind)
    {
        var (store, other) = (await TestStore.CreateAsync(kind), await TestStore.CreateAsync(kind));
        var data = RandomNumberGenerator.GetBytes(ShareLength);
        await using (var grid = new TestGrid())
        {
            var leases = await SqliteLeaseDatabase.OpenAsync(grid.Root, Wait.Cancellation);
            await using var core = await StorageServer.OpenAsync(await store.OpenAsync(), leases, new(), TimeProvider.System, NullLoggerFactory.Instance, Wait.Cancellation);
            var sdk = BareSdk.For(store);
            var bare = await MeasureAsync(data, sdk.Write, sdk.Read);
            var ours = await MeasureAsync(data, core);
            var requests = await CountDownloadRequestsAsync(core, data);

            var server = await other.Configure(await grid.CreateServerAsync()).StartAsync();
            using var link = server.Dial();
            var whole = await MeasureAsync(data, link);

            Figures.Heading($"A share of 256 MiB on {kind}, in requests of 1 MB");
            Figures.Print("write, server core", ours.Write, "MB/s", ("bare SDK", bare.Write));
            Figures.Print("read, server core", ours.Read, "MB/s", ("bare SDK", bare.Read));
            Figures.Print("write, from a client over HTTPS", whole.Write, "MB/s", ("bare SDK", bare.Write));
            Figures.Print("read, from a client over HTTPS", whole.Read, "MB/s", ("bare SDK", bare.Read));
            Figures.Print("that server's peak memory", Figures.PeakMegabytes(server), "MB");
            Figures.Print("a download of 64 MiB, with the lock's", requests, "requests");
        }

        await Task.WhenAll(store.RemoveAsync(), other.RemoveAsync());
    }

    private static Task<(double Write, double Read)> MeasureAsync(byte[] data, IStorageServer server)
    {
        static ShareId ShareOf(byte[] bytes) => new(new((UInt128)bytes.Length), 0);

        return MeasureAsync(data, bytes => server.StoreAsync(ShareOf(bytes), bytes), async buffer =>
        {
            for (var offset = 0; offset < buffer.Length; offset += RequestLength)
            {
                await using var read = await server.OpenReadAsync(ShareKind.Immutable, ShareOf(buffer), offset, RequestLength, Wait.Cancellation);
                await read!.Content.ReadExactlyAsync(buffer.AsMemory(offset, RequestLength), Wait.Cancellation);
            }
        });
    }

    private static async Task<(double Write, double Read)> MeasureAsync(byte[] data, Func<byte[], Task> write, Func<byte[], Task> read)
    {
        static async Task<double> RateAsync(Func<byte[], Task> work, byte[] bytes)
        {
            var started = Stopwatch.GetTimestamp();
            await work(bytes);
            return bytes.Length / 1e6 / Stopwatch.GetElapsedTime(started).TotalSeconds;
        }

        await write(data[..WarmUpLength]);
        await read(new byte[WarmUpLength]);
        var fetched = new byte[data.Length];

        // Touched beforehand, so that page faults are not timed.
        Array.Fill(fetched, (byte)1);
        var rates = (await RateAsync(write, data), Figures.Median([await RateAsync(read, fetched), await RateAsync(read, fetched), await RateAsync(read, fetched)]));
        Assert.True(data.AsSpan().SequenceEqual(fetched));
        return rates;
    }

    private static async Task<long> CountDownloadRequestsAsync(StorageServer core, byte[] data)
    {
        var only = new OneServer([new("only", "", new byte[20], new byte[20], await core.GetVersionAsync(Wait.Cancellation), core)]);
        var options = new ClientOptions { Encoding = new(1, 1, 1), ConvergenceSecret = Secret.Random(), LeaseSecret = Secret.Random() };
        var client = new GridClient(only, options, TimeProvider.System, NullLoggerFactory.Instance);
        var cap = await client.UploadAsync(new MemoryStream(data, 0, DownloadLength), Wait.Cancellation);

        long Requests() => core.Instruments.ReadBackendRequests().Sum(kind => kind.Count);

        var before = Requests();
        var fetched = new byte[DownloadLength];
        await client.DownloadAsync(cap, new MemoryStream(fetched), Wait.Cancellation);
        Assert.True(data.AsSpan(0, DownloadLength).SequenceEqual(fetched));
        return Requests() - before;
    }

    private sealed record OneServer(IReadOnlyList<GridServer> Connected) : IGridServers;
}
