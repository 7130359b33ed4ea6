using Tahoe.Client.Tests.Harness;
using Tahoe.Core.Caps;
using static Tahoe.Client.Tests.Harness.TestGrid;

namespace Tahoe.Client.Tests.Mutable;

public sealed class CostTests
{
    [Theory]
    [InlineData(MutableFormat.Sdmf)]
    [InlineData(MutableFormat.Mdmf)]
    public async Task A_small_file_takes_one_request_per_server_to_make_or_read_and_two_to_change(MutableFormat format)
    {
        await using var grid = await StartAsync(2);
        var cap = (await grid.Client(new(2, 2, 4)).Mutable.CreateAsync(format, new MemoryStream(new byte[10_000]), null, Cancellation)).Cap;
        await grid.ReadAsync(cap);
        await grid.Client().AppendAsync(cap, 1);

        Assert.All(grid.Servers, server => Assert.Equal(["swap", "peek", "peek", "swap"], server.Calls.Select(call => call.Verb)));
    }

    [Fact]
    public async Task A_read_cap_asks_for_the_shares_that_it_saw_before_without_waiting_for_the_list()
    {
        await using var grid = await StartAsync(1);
        var (cap, client) = (await grid.CreateAsync(MutableFormat.Sdmf, [1], 1, 1), grid.Client());
        await client.Mutable.ReadAllAsync(cap.ReadOnly, Cancellation);
        grid.ForgetCalls();

        Assert.Equal([1], await client.Mutable.ReadAllAsync(cap.ReadOnly, Cancellation));
        Assert.Equal(["read", "list"], grid.Servers[0].Calls.Select(call => call.Verb));
    }

    [Fact]
    public async Task A_caller_that_holds_the_current_version_downloads_nothing()
    {
        await using var grid = await StartAsync(2);
        var (cap, client) = (await grid.CreateAsync(MutableFormat.Sdmf, []), grid.Client());
        var held = (await client.OverwriteAsync(cap, new byte[200_000])).Version;
        grid.ForgetCalls();

        var written = await client.Mutable.ModifyAsync(cap, (current, _) => Task.FromResult(current.Version == held ? new byte[200_001] : null), Cancellation);
        var untouched = await client.Mutable.ModifyAsync(cap, (_, _) => Task.FromResult<byte[]?>(null), Cancellation);

        Assert.Equal((200_001, written.Version, 0, 2), (written.Version.Size, untouched.Version, grid.Count("read"), grid.Count("swap")));
    }

    [Fact]
    public async Task A_small_part_of_an_mdmf_file_moves_only_its_segment()
    {
        await using var grid = await StartAsync(4);
        var cap = await grid.CreateAsync(MutableFormat.Mdmf, new byte[4 << 20]);
        grid.ForgetCalls();

        await grid.Client().Mutable.UpdateAsync(cap, 1_000_000, new MemoryStream([7]), Cancellation);

        Assert.Equal([0, 7, 0], await grid.DownloadAsync(cap, 999_999, 3));
        Assert.InRange(grid.Servers.SelectMany(server => server.Calls).Max(call => call.Length), 64 * 1024, 80 * 1024);
        Assert.True((await grid.Client().Checker.CheckAsync(cap, new() { Verify = true }, Cancellation)).IsHealthy);
    }
}
