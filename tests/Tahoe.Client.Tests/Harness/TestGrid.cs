using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Time.Testing;
using Tahoe.Backends.Disk;
using Tahoe.Client.Placement;
using Tahoe.Core.Caps;
using Tahoe.Core.Grid;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Storage;
using Tahoe.Storage.Leases;

namespace Tahoe.Client.Tests.Harness;

/// <summary>Real storage servers on disk in this process, and clients whose clock moves only while they wait for a hung one.</summary>
internal sealed class TestGrid : IGridServers, IAsyncDisposable
{
    private readonly DirectoryInfo root = Directory.CreateTempSubdirectory("tahoe-client-");
    private readonly List<GridServer> servers = [];

    public static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    public FakeTimeProvider Clock { get; } = new();

    public List<FaultyServer> Servers { get; } = [];

    public HashSet<FaultyServer> Offline { get; } = [];

    public HashSet<FaultyServer> Uncertified { get; } = [];

    public string SpoolDirectory => Path.Join(root.FullName, "spool");

    public IReadOnlyList<GridServer> Connected => [.. servers.Where(server => !Offline.Contains(server.Storage))
        .Select(server => Uncertified.Contains(server.Storage) ? server with { TakesNewShares = false } : server)];

    public static async Task<TestGrid> StartAsync(int count)
    {
        var grid = new TestGrid();
        await grid.AddAsync(count);
        return grid;
    }

    public static async Task<byte[]> ReadShareAsync(FaultyServer server, Cap cap, int number)
    {
        await using var read = await server.Real.OpenReadAsync(cap is MutableCap ? ShareKind.Mutable : ShareKind.Immutable, new(cap.Index!.Value, number), 0, int.MaxValue, Cancellation);
        var bytes = new byte[read!.Length];
        await read.Content.ReadExactlyAsync(bytes, Cancellation);
        return bytes;
    }

    public static async Task StoreShareAsync(FaultyServer server, Cap cap, int number, byte[] bytes)
    {
        var (index, secret) = (cap.Index!.Value, Secret.Random());
        await server.Real.AllocateAsync(index, new HashSet<int> { number }, bytes.Length, secret, new(secret, secret), Cancellation);
        Assert.Equal(WriteOutcome.Complete, (await server.Real.WriteAsync(new(index, number), secret, 0, bytes, Cancellation)).Outcome);
    }

    /// <summary>A file's cap and all its shares, made on a grid of their own.</summary>
    public static async Task<(ChkCap Cap, byte[][] Shares)> EncodeAsync(byte[] content, int needed, int total, int segmentSize = 1 << 20)
    {
        await using var grid = await StartAsync(1);
        var cap = await grid.UploadAsync(content, new(needed, 1, total, segmentSize));
        return (cap, await Task.WhenAll(Enumerable.Range(0, total).Select(number => ReadShareAsync(grid.Servers[0], cap, number))));
    }

    public async Task AddAsync(int count, StorageOptions? options = null)
    {
        for (; count > 0; count--)
        {
            var name = $"server{servers.Count}";
            var directory = Path.Join(root.FullName, name);
            var real = await StorageServer.OpenAsync(
                DiskBackend.Open(directory), await SqliteLeaseDatabase.OpenAsync(directory, Cancellation), options ?? new(), TimeProvider.System, NullLoggerFactory.Instance, Cancellation);
            var seed = Sample.Bytes(20 * (servers.Count + 1)).AsMemory(^20);
            Servers.Add(new(real));
            servers.Add(new(name, "", seed, seed, await real.GetVersionAsync(Cancellation), Servers[^1]));
        }
    }

    public GridServer Describe(FaultyServer server) => servers[Servers.IndexOf(server)];

    public string[] ShareFiles(FaultyServer server, Cap cap) => Directory.GetFiles(
        Directory.GetDirectories(Path.Join(root.FullName, Describe(server).Id), $"{cap.Index}", SearchOption.AllDirectories).Single());

    public FaultyServer[] InOrderFor(Cap cap) => [.. ServerOrder.For(cap.Index!.Value, servers, []).Select(server => (FaultyServer)server.Storage)];

    public GridClient Client(EncodingParameters? encoding = null, params string[] preferred) => Client(encoding, "lease", preferred);

    public GridClient OtherGateway(EncodingParameters encoding) => Client(encoding, "another lease", []);

    private GridClient Client(EncodingParameters? encoding, string leaseSecret, IReadOnlyCollection<string> preferred) => new(
        this,
        new()
        {
            Encoding = encoding ?? new(),
            ConvergenceSecret = new("convergence"u8),
            LeaseSecret = new(System.Text.Encoding.UTF8.GetBytes(leaseSecret)),
            SpoolDirectory = SpoolDirectory,
            PreferredServers = preferred,
        },
        Clock,
        NullLoggerFactory.Instance);

    public async Task<ChkCap> UploadAsync(byte[] content, EncodingParameters encoding) =>
        (ChkCap)await PassingTimeAsync(Client(encoding).UploadAsync(new MemoryStream(content), Cancellation));

    public Task<byte[]> DownloadAsync(FileCap cap, long offset = 0, long length = long.MaxValue, MemoryStream? received = null)
    {
        received ??= new();
        return PassingTimeAsync(CollectAsync());

        async Task<byte[]> CollectAsync()
        {
            await foreach (var piece in Client().ReadAsync(cap, offset, length, Cancellation))
            {
                received.Write(piece.Span);
            }

            return received.ToArray();
        }
    }

    /// <summary>The share numbers that each server holds, in the file's server order.</summary>
    public Task<int[][]> HoldingsAsync(Cap cap) => Task.WhenAll(InOrderFor(cap).Select(async server =>
        (await server.Real.ListSharesAsync(ShareKind.Immutable, cap.Index!.Value, Cancellation)).Order().ToArray()));

    public int Count(string verb) => Servers.Sum(server => server.CallsTo(verb).Count());

    public void ForgetCalls() => Servers.ForEach(server => server.Calls.Clear());

    // Only a hung write has to be waited out for minutes.
    public Task<T> PassingTimeAsync<T>(Task<T> work) => PassingTimeAsync(work, () =>
        TimeSpan.FromSeconds(!Servers.Exists(server => server.IsHanging) ? 0 : Clock.GetUtcNow() - Clock.Start < TimeSpan.FromMinutes(1) ? 0.25 : 5));

    /// <summary>Moves the clock a step whenever neither a server nor the client is at work, so that a busy machine never looks like a slow server.</summary>
    public async Task<T> PassingTimeAsync<T>(Task<T> work, Func<TimeSpan> step)
    {
        // Other tests share the thread pool, and may keep it from resting for long.
        const int MostLooks = 300;
        var cancellation = Cancellation;
        await Task.Factory.StartNew(Watch, cancellation, TaskCreationOptions.LongRunning | TaskCreationOptions.RunContinuationsAsynchronously, TaskScheduler.Default);
        return await work;

        // On a thread of its own, since the pool is never at rest while one of its threads looks.
        void Watch()
        {
            for (var looks = 1; Task.WaitAny([work], 3, cancellation) < 0; looks++)
            {
                if ((ThreadPoolActivity.IsAtRest() || looks > MostLooks) && !Servers.Exists(server => server.IsWorking))
                {
                    Clock.Advance(step());
                    looks = 0;
                }
            }
        }
    }

    public async ValueTask DisposeAsync()
    {
        // Advisories and aborts are sent without waiting for them.
        while (Servers.Exists(server => server.IsWorking))
        {
            await Task.Delay(3);
        }

        foreach (var server in Servers)
        {
            await ((StorageServer)server.Real).DisposeAsync();
        }

        root.Delete(recursive: true);
    }
}
