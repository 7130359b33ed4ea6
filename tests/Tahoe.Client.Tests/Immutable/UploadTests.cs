using System.IO.Pipelines;
using Tahoe.Client.Tests.Harness;
using Tahoe.Core.Caps;
using Tahoe.Core.Secrets;

namespace Tahoe.Client.Tests.Immutable;

public class UploadTests
{
    private static readonly byte[] Small = Sample.Bytes(5000);
    private static readonly byte[] Large = Sample.Bytes(7_000_000);
    private static readonly EncodingParameters TwoOfFour = new(needed: 2, happy: 4, total: 4);

    [Theory]
    [InlineData(0)]
    [InlineData(55)]
    public async Task A_tiny_file_needs_no_server(int size)
    {
        await using var grid = await TestGrid.StartAsync(0);
        var cap = Assert.IsType<LiteralCap>(await grid.Client().UploadAsync(new MemoryStream(Small[..size]), TestGrid.Cancellation));
        Assert.Equal(Small[..size], await grid.DownloadAsync(cap));
    }

    [Fact]
    public async Task A_small_file_goes_to_the_first_servers_in_its_order_in_two_requests_each()
    {
        await using var grid = await TestGrid.StartAsync(10);
        var cap = await grid.UploadAsync(Small, TwoOfFour);
        Assert.Equal([[0], [1], [2], [3], [], [], [], [], [], []], await grid.HoldingsAsync(cap));
        Assert.Equal((4, 4, 4, 0), (grid.Count("allocate"), grid.Count("write"), grid.Count("list"), grid.Count("abort")));
    }

    [Fact]
    public async Task Preferred_servers_come_first()
    {
        await using var grid = await TestGrid.StartAsync(6);
        await grid.Client(new(1, 2, 2), "server1", "server4").UploadAsync(new MemoryStream(Small), TestGrid.Cancellation);
        Assert.Equal([0, 1, 0, 0, 1, 0], grid.Servers.Select(server => server.CallsTo("write").Count()));
    }

    [Fact]
    public async Task With_few_servers_all_shares_are_spread_evenly()
    {
        await using var grid = await TestGrid.StartAsync(4);
        Assert.Equal([[0, 4, 8], [1, 5, 9], [2, 6], [3, 7]], await grid.HoldingsAsync(await grid.UploadAsync(Small, new(3, 4, 10))));
    }

    [Fact]
    public async Task Existing_shares_are_leased_and_not_sent_again_even_after_the_grid_grows()
    {
        await using var grid = await TestGrid.StartAsync(4);
        var cap = await grid.UploadAsync(Large, TwoOfFour);
        await grid.AddAsync(4);
        grid.ForgetCalls();
        Assert.Equal(cap, await grid.UploadAsync(Large, TwoOfFour));
        Assert.Equal(0, grid.Count("write"));
        Assert.All(grid.Servers[..4], server => Assert.Contains(server.Calls, call => call.Verb is "lease" or "allocate"));
        Assert.Equal(grid.Count("allocate") - grid.Servers[..4].Sum(server => server.CallsTo("allocate").Count()), grid.Servers[4..].Sum(server => server.CallsTo("abort").Count()));
    }

    [Fact]
    public async Task Shares_heaped_on_one_server_are_copied_to_others()
    {
        await using var grid = await TestGrid.StartAsync(1);
        var cap = await grid.UploadAsync(Small, new(2, 1, 4));
        await grid.AddAsync(3);
        await grid.UploadAsync(Small, TwoOfFour);
        Assert.Equal([1, 1, 1, 4], (await grid.HoldingsAsync(cap)).Select(shares => shares.Length).Order());
    }

    [Fact]
    public async Task A_share_of_another_file_under_the_same_index_does_not_count()
    {
        var (cap, _) = await TestGrid.EncodeAsync(Small, 2, 4);
        var (_, impostors) = await TestGrid.EncodeAsync([.. Small.Reverse()], 2, 4);
        await using var grid = await TestGrid.StartAsync(4);
        foreach (var (number, server) in grid.InOrderFor(cap).Index())
        {
            await TestGrid.StoreShareAsync(server, cap, number, impostors[number]);
        }

        Assert.Equal(cap, await grid.UploadAsync(Small, TwoOfFour));
        Assert.Equal(Small, await grid.DownloadAsync(cap));
    }

    [Fact]
    public async Task Storing_a_file_again_makes_it_readable_when_its_old_shares_have_decayed()
    {
        var (cap, shares) = await TestGrid.EncodeAsync(Large, 2, 4);
        await using var grid = await TestGrid.StartAsync(4);
        foreach (var (number, server) in grid.Servers.Index())
        {
            shares[number][3_000_000] ^= (byte)number;
            await TestGrid.StoreShareAsync(server, cap, number, shares[number]);
        }

        await Assert.ThrowsAsync<NotEnoughSharesException>(() => grid.DownloadAsync(cap));
        await grid.UploadAsync(Large, TwoOfFour);
        Assert.Equal(Large, await grid.DownloadAsync(cap));
    }

    [Fact]
    public async Task An_upload_takes_up_what_its_own_earlier_attempt_could_not_give_back()
    {
        await using var grid = await TestGrid.StartAsync(1);
        grid.Servers[0].FailsOn = call => call is { Verb: "abort" } or { Verb: "write", Offset: > 0 };
        await Assert.ThrowsAsync<UploadUnhappyException>(() => grid.UploadAsync(Large, new(2, 1, 4)));
        grid.Servers[0].FailsOn = call => call.Verb == "abort";
        Assert.Equal(Large, await grid.DownloadAsync(await grid.UploadAsync(Large, new(2, 1, 4))));
    }

    [Fact]
    public async Task Places_that_someone_elses_upload_holds_do_not_block_the_file()
    {
        var (cap, shares) = await TestGrid.EncodeAsync(Small, 2, 4);
        await using var grid = await TestGrid.StartAsync(4);
        foreach (var (number, server) in grid.InOrderFor(cap).Index())
        {
            var secret = Secret.Random();
            await server.Real.AllocateAsync(cap.Index!.Value, new HashSet<int> { number }, shares[0].Length, secret, new(secret, secret), TestGrid.Cancellation);
        }

        await grid.UploadAsync(Small, TwoOfFour);
        Assert.Equal([0, 1, 2, 3], (await grid.HoldingsAsync(cap)).Select(Assert.Single).Order());
    }

    [Fact]
    public async Task Uploads_of_one_file_at_once_send_it_once()
    {
        await using var grid = await TestGrid.StartAsync(4);
        var client = grid.Client(TwoOfFour);
        var caps = await Task.WhenAll(Enumerable.Range(0, 8).Select(_ => Task.Run(() => client.UploadAsync(new MemoryStream(Small), TestGrid.Cancellation))));
        Assert.Single(caps.Distinct());
        Assert.Equal(4, grid.Count("write"));
    }

    [Fact]
    public async Task An_unhappy_upload_names_each_servers_answer_and_sends_nothing()
    {
        await using var grid = await TestGrid.StartAsync(3);
        await grid.AddAsync(1, new() { ReadOnly = true });
        grid.Servers[0].FailsOn = _ => true;
        var error = await Assert.ThrowsAsync<UploadUnhappyException>(() => grid.UploadAsync(Small, TwoOfFour));
        Assert.Contains("only 2 of 4 connected servers, and shares.happy is 4", error.Message);
        Assert.Contains("server0 failed: the line is down", error.Message);
        Assert.Contains("server3 is full or read-only", error.Message);
        Assert.Equal((0, 4), (grid.Count("write"), grid.Servers[1..].Sum(server => server.CallsTo("abort").Count())));
    }

    [Fact]
    public async Task Fewer_than_k_shares_is_a_failure_whatever_happy_says()
    {
        await using var grid = await TestGrid.StartAsync(2);
        grid.Servers.ForEach(server => server.FailsOn = call => call is { Verb: "write", Share: > 0 });
        await Assert.ThrowsAsync<UploadUnhappyException>(() => grid.UploadAsync(Small, new(3, 1, 4)));
    }

    [Theory]
    [InlineData("allocate", false)]
    [InlineData("allocate", true)]
    [InlineData("write", false)]
    [InlineData("write", true)]
    public async Task A_server_that_fails_or_hangs_is_left_behind(string verb, bool hangs)
    {
        await using var grid = await TestGrid.StartAsync(4);
        grid.Servers[2].HangsOn = call => hangs && call.Verb == verb;
        grid.Servers[2].FailsOn = call => call.Verb == verb;
        var cap = await grid.UploadAsync(Large, new(2, 3, 4));
        Assert.Equal(3, (await grid.HoldingsAsync(cap)).Count(shares => shares.Length > 0));
        Assert.Equal(Large, await grid.DownloadAsync(cap));
    }

    [Fact]
    public async Task When_a_loss_midway_spoils_happiness_a_spare_server_takes_over()
    {
        var (cap, _) = await TestGrid.EncodeAsync(Large, 2, 4);
        await using var grid = await TestGrid.StartAsync(5);
        grid.InOrderFor(cap)[1].FailsOn = call => call is { Verb: "write", Offset: > 0 };
        await grid.UploadAsync(Large, TwoOfFour);
        Assert.Equal([1, 0, 1, 1, 1], (await grid.HoldingsAsync(cap)).Select(shares => shares.Length));
    }

    [Fact]
    public async Task A_cancelled_upload_gives_its_room_back()
    {
        await using var grid = await TestGrid.StartAsync(4);
        using var cancel = new CancellationTokenSource();
        grid.Servers[0].Before = call => call is { Verb: "write", Offset: > 0 } ? cancel.CancelAsync() : Task.CompletedTask;
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => grid.Client(TwoOfFour).UploadAsync(new MemoryStream(Large), cancel.Token));
        Assert.Equal(4, grid.Count("abort"));
    }

    [Fact]
    public async Task The_spool_has_no_name_and_holds_no_plaintext()
    {
        await using var grid = await TestGrid.StartAsync(4);
        var pipe = new Pipe();
        var upload = grid.Client(TwoOfFour).UploadAsync(pipe.Reader.AsStream(), TestGrid.Cancellation);
        await pipe.Writer.WriteAsync(Large, TestGrid.Cancellation);

        Assert.Empty(Directory.GetFileSystemEntries(grid.SpoolDirectory));
        if (OperatingSystem.IsLinux())
        {
            var spooled = File.ReadAllBytes(Assert.Single(Directory.GetFiles("/proc/self/fd"), IsSpool));
            Assert.True(spooled.Length > 4_000_000);
            Assert.All([0, 1 << 20, 3 << 20], offset => Assert.Equal(-1, spooled.AsSpan().IndexOf(Large.AsSpan(offset, 16))));
        }

        await pipe.Writer.CompleteAsync();
        Assert.Equal(Large, await grid.DownloadAsync(await upload));

        bool IsSpool(string descriptor) => new FileInfo(descriptor).LinkTarget?.StartsWith(grid.SpoolDirectory, StringComparison.Ordinal) == true;
    }
}
