using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Network.Servers;
using static Tahoe.Grid.Tests.Harness.DirectStorage;

namespace Tahoe.Grid.Tests.Limits;

[Collection(nameof(CappedGrid))]
public sealed class CrowdTests(CappedGrid grid) : IDisposable
{
    private static readonly byte[] Content = Sample.Bytes(1 << 20);
    private static readonly Secret Enabler = Secret.Random();

    private readonly List<IDisposable> connections = [];

    public void Dispose() => connections.ForEach(connection => connection.Dispose());

    [Fact]
    public Task A_server_works_on_beside_1000_idle_and_trickling_connections() => BesideAsync(async number =>
    {
        var (server, index) = (grid.Server, CappedGrid.NewShare().Index);
        return (number % 8) switch
        {
            0 => await RawRequests.DialAsync(server.TubPort()),
            1 => await (await RawRequests.DialAsync(server.TubPort())).SendAsync("GET /id/"),
            2 => await (await RawRequests.DialAsync(server.TubPort())).SendAsync("\u0016\u0003\u0001\u0002\0"),
            3 => await server.DialTlsAsync(),
            4 => await (await server.DialTlsAsync()).SendAsync("GET /storage/v1/"),
            5 => await (await server.DialTlsAsync()).SendAsync(server.StorageHead("POST", $"immutable/{index}", 60_000)),
            _ => await (await server.DialTlsAsync()).SendAsync(server.StorageHead("PATCH", $"immutable/{index}/0", 1 << 30, $"Content-Range: bytes 1-{1 << 30}/*\r\n")),
        };
    });

    [Fact]
    public Task A_gateway_works_on_beside_1000_idle_and_trickling_connections() => BesideAsync(async number =>
        await (await RawRequests.DialAsync(grid.Gateway.WebAddress.Port)).SendAsync((number % 4) switch
        {
            0 => "",
            1 => "GET /uri/",
            _ => $"PUT /uri HTTP/1.1\r\nHost: gateway\r\nContent-Length: {1 << 30}\r\n\r\n",
        }));

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Past_its_connections_a_port_answers_503_until_some_close(bool gateway)
    {
        const int Limit = 2048;
        var port = gateway ? grid.Gateway.WebAddress.Port : grid.Server.TubPort();
        while (connections.Count < Limit)
        {
            connections.Add(await RawRequests.DialAsync(port));
        }

        // One of the node's own connections may close meanwhile, and leave a place.
        await Wait.UntilAsync("a refusal", async () =>
        {
            connections.Add(await RawRequests.DialAsync(port));
            return await StatusAsync() == 503;
        });
        Dispose();
        await Wait.UntilAsync("an answer", async () => await StatusAsync() == 200);
        await grid.RequireWellAsync();

        async Task<int> StatusAsync() => gateway
            ? await (await RawRequests.DialAsync(port)).StatusAsync("GET /?t=json HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n")
            : await (await grid.Server.DialTlsAsync()).StatusAsync(grid.Server.StorageHead("GET", "version", 0));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_server_gives_256_busy_clients_no_error(bool foolscap)
    {
        await Task.WhenAll((await ConnectAsync(256, foolscap)).Select(async server =>
        {
            var (file, slot) = (CappedGrid.NewShare(), CappedGrid.NewShare());
            await server.StoreAsync(file, Content[..600_000]);
            Assert.Equal(SlotOutcome.Written, (await SwapAsync(server, slot, 100_000)).Outcome);
            Assert.True((await server.ReadAllAsync(ShareKind.Immutable, file)).SequenceEqual(Content.AsSpan(0, 600_000)));
            Assert.Equal(100_000, (await server.ReadAllAsync(ShareKind.Mutable, slot))!.Length);
        }));

        await grid.RequireWellAsync();
    }

    [Fact]
    public async Task A_gateway_gives_256_busy_clients_no_error()
    {
        await Task.WhenAll(Enumerable.Range(0, 256).Select(async number =>
        {
            var content = Content[number..20_000];
            Assert.Equal(content, await grid.Gateway.GetAsync(await grid.Gateway.PutAsync(content)));
        }));

        await grid.RequireWellAsync();
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task The_largest_read_vectors_take_turns(bool foolscap)
    {
        // Over Foolscap a client takes answers of under 4 MiB, so it takes more clients to ask for as much.
        var mebibytes = foolscap ? 3 : 16;
        var (servers, slot) = (await ConnectAsync(160 / mebibytes, foolscap), CappedGrid.NewShare());
        await SwapAsync(servers[0], slot, Content.Length);

        var results = await Task.WhenAll(servers.Select(server => SwapAsync(server, slot, 0, [.. Enumerable.Repeat(new ByteRange(0, Content.Length), mebibytes)])));

        Assert.All(results, result => Assert.Equal(mebibytes << 20, result.Reads[0].Sum(read => read.Length)));
        await grid.RequireWellAsync();
    }

    private static Task<SlotResult> SwapAsync(IStorageServer server, ShareId slot, int length, params ByteRange[] reads) => server.ReadTestWriteAsync(
        slot.Index, Enabler, Leaseholder, new Dictionary<int, ShareChange> { [0] = new([], length == 0 ? [] : [new(0, Content.AsMemory(0, length))], null) }, reads, Wait.Cancellation);

    private async Task<List<IStorageLink>> ConnectAsync(int count, bool foolscap)
    {
        while (connections.Count < count)
        {
            connections.AddRange(await Task.WhenAll(Enumerable.Range(0, Math.Min(8, count - connections.Count)).Select(_ => grid.ConnectAsync(foolscap))));
        }

        return [.. connections.Cast<IStorageLink>()];
    }

    private async Task BesideAsync(Func<int, Task<Stream>> open)
    {
        foreach (var numbers in Enumerable.Range(0, 1000).Chunk(8))
        {
            connections.AddRange(await Task.WhenAll(numbers.Select(open)));
        }

        for (var round = 0; round < 2; round++)
        {
            // Every fourth stays idle. On a slow machine the node may have hung up on some already.
            await Task.WhenAll(connections.Where((_, number) => number % 4 != 0).Select(connection => (Task)((Stream)connection).SendAsync("x")))
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
            await grid.RequireWellAsync();
        }
    }
}
