using Tahoe.Client.Tests.Harness;
using Tahoe.Core.Caps;
using Tahoe.Core.Hashing;
using Tahoe.Core.Immutable;

namespace Tahoe.Client.Tests.Immutable;

public class DownloadTests
{
    private static readonly byte[] Small = Sample.Bytes(5000);
    private static readonly byte[] Large = Sample.Bytes(7_000_001);

    [Theory]
    [InlineData(0, 1)]
    [InlineData(1_048_570, 20)]
    [InlineData(1_048_578, 1_048_578)]
    [InlineData(17, 6_000_000)]
    [InlineData(7_000_000, 99)]
    [InlineData(7_000_001, 99)]
    [InlineData(5, 0)]
    public async Task A_range_costs_little_more_than_the_segments_that_it_touches(int offset, int length)
    {
        await using var grid = await TestGrid.StartAsync(4);
        var cap = await grid.UploadAsync(Large, new(3, 4, 4));
        Assert.Equal(Large.Skip(offset).Take(length).ToArray(), await grid.DownloadAsync(cap, offset, length));
        Assert.InRange(grid.Servers.Sum(server => server.CallsTo("read").Sum(call => call.Length)), 0, length + 2_200_000);
    }

    [Fact]
    public async Task A_small_file_is_one_listing_and_one_read_on_each_of_k_servers()
    {
        await using var grid = await TestGrid.StartAsync(10);
        var cap = await grid.UploadAsync(Small, new());
        Assert.Equal(Small, await grid.DownloadAsync(cap));
        Assert.Equal((3, 3), (grid.Count("list"), grid.Count("read")));
    }

    [Fact]
    public async Task Requests_stay_small_and_steady_over_many_segments()
    {
        var content = Sample.Bytes(70_000 * 8);
        await using var grid = await TestGrid.StartAsync(1);
        var cap = await grid.UploadAsync(content, new(1, 1, 1, maxSegmentSize: 8));
        Assert.Equal(content, await grid.DownloadAsync(cap));

        var reads = grid.Servers[0].CallsTo("read").ToList();
        Assert.InRange(reads.Max(call => call.Length), 1, 256 * Hash.Length);
        Assert.Equal(reads.Count, reads.Distinct().Count());
        Assert.InRange(grid.Servers[0].CallsTo("write").Max(call => call.Length), 1, 1 << 20);
    }

    [Theory]
    [InlineData(0, 1)]
    [InlineData(1, 0)]
    public async Task Two_shares_on_one_server_and_one_on_another_suffice_in_either_order(int early, int late)
    {
        var (cap, shares) = await TestGrid.EncodeAsync(Large, 3, 10);
        await using var grid = await TestGrid.StartAsync(12);
        var holders = grid.InOrderFor(cap)[^2..];
        await TestGrid.StoreShareAsync(holders[0], cap, 4, shares[4]);
        await TestGrid.StoreShareAsync(holders[0], cap, 9, shares[9]);
        await TestGrid.StoreShareAsync(holders[1], cap, 1, shares[1]);
        var earlyRead = new TaskCompletionSource();
        holders[early].AltersRead = (_, bytes) =>
        {
            earlyRead.TrySetResult();
            return bytes;
        };
        holders[late].Before = _ => earlyRead.Task;
        Assert.Equal(Large, await grid.DownloadAsync(cap));
    }

    [Fact]
    public async Task Copies_of_one_share_count_once()
    {
        var (cap, shares) = await TestGrid.EncodeAsync(Small, 2, 4);
        await using var grid = await TestGrid.StartAsync(3);
        foreach (var server in grid.Servers)
        {
            await TestGrid.StoreShareAsync(server, cap, 3, shares[3]);
        }

        Assert.Contains("Found 1 of the 2", (await Assert.ThrowsAsync<NotEnoughSharesException>(() => grid.DownloadAsync(cap))).Message);
    }

    [Fact]
    public async Task Damage_in_every_share_is_survived_while_each_segment_has_k_good_blocks()
    {
        await using var grid = await TestGrid.StartAsync(3);
        var cap = await grid.UploadAsync(Large, new(2, 3, 3));
        foreach (var (position, server) in grid.Servers.Index())
        {
            server.Damage(1000 + position * (1 << 19));
        }

        Assert.Equal(Large, await grid.DownloadAsync(cap));
        Assert.NotEqual(0, grid.Count("advise"));
    }

    [Theory]
    [InlineData("list", 0)]
    [InlineData("read", 0)]
    [InlineData("read", 1_000_000)]
    public async Task A_hung_server_is_passed_long_before_it_times_out(string verb, int fromOffset)
    {
        await using var grid = await TestGrid.StartAsync(4);
        var cap = await grid.UploadAsync(Large, new(2, 4, 4));
        var (hung, started) = (grid.InOrderFor(cap)[0], grid.Clock.GetTimestamp());
        hung.HangsOn = call => call.Verb == verb && call.Offset >= fromOffset && call.Offset < 3_500_000;
        Assert.Equal(Large, await grid.DownloadAsync(cap));
        Assert.Contains(hung.Calls, call => hung.HangsOn(call));
        Assert.InRange(grid.Clock.GetElapsedTime(started).TotalSeconds, 0.5, 29);
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(1, 0)]
    [InlineData(0, 100_000)]
    [InlineData(1, 100_000)]
    public async Task Empty_and_one_byte_reads_are_passed_and_never_repeated(int served, int whenAskedForOver)
    {
        await using var grid = await TestGrid.StartAsync(3);
        var cap = await grid.UploadAsync(Large, new(2, 3, 3));
        var order = grid.InOrderFor(cap);
        order[0].AltersRead = (call, bytes) => call.Length > whenAskedForOver ? bytes[..served] : bytes;
        Assert.Equal(Large, await grid.DownloadAsync(cap));
        Assert.Distinct(order[0].CallsTo("read"));

        grid.ForgetCalls();
        grid.Offline.Add(order[2]);
        await Assert.ThrowsAsync<NotEnoughSharesException>(() => grid.DownloadAsync(cap));
        Assert.Distinct(order[0].CallsTo("read"));
    }

    [Theory]
    [InlineData("list", 0)]
    [InlineData("read", 0)]
    [InlineData("read", 1_000_000)]
    public async Task One_dropped_request_to_the_only_server_is_survived(string verb, int fromOffset)
    {
        await using var grid = await TestGrid.StartAsync(1);
        var cap = await grid.UploadAsync(Large, new(1, 1, 1));
        var dropped = false;
        grid.Servers[0].FailsOn = call => call.Verb == verb && call.Offset >= fromOffset && !Interlocked.Exchange(ref dropped, true);
        Assert.Equal(Large, await grid.DownloadAsync(cap));
        Assert.True(dropped);
    }

    [Fact]
    public async Task A_server_that_connects_midway_stands_in_for_one_that_is_lost()
    {
        await using var grid = await TestGrid.StartAsync(2);
        var cap = await grid.UploadAsync(Large, new(1, 2, 2));
        grid.Offline.Add(grid.Servers[1]);
        grid.Servers[0].FailsOn = call =>
        {
            grid.Offline.Clear();
            return call.Offset is > 3_000_000 and < 7_000_000;
        };
        Assert.Equal(Large, await grid.DownloadAsync(cap));
    }

    [Fact]
    public async Task A_failure_says_what_was_found_where()
    {
        await using var grid = await TestGrid.StartAsync(4);
        var cap = await grid.UploadAsync(Small, new(2, 4, 4));
        await grid.AddAsync(1);
        grid.Servers[1].Damage(100);
        grid.Servers[2].FailsOn = _ => true;
        grid.Servers[3].HangsOn = _ => true;
        var error = await Assert.ThrowsAsync<NotEnoughSharesException>(() => grid.DownloadAsync(cap));
        Assert.True(error.FoundAny);
        Assert.All(
            [@"^Found 1 of the 2 good shares needed for segment 0\.", @"server0: share \d\n", @"server1: share \d \(its block 0 is damaged\)", "server2: the line is down", "server3: no answer in time", "server4: no shares"],
            pattern => Assert.Matches(pattern, error.Message));
        Assert.DoesNotContain(cap.Text.Split(':')[2], error.Message);
    }

    [Fact]
    public async Task With_no_servers_it_fails_at_once()
    {
        await using var grid = await TestGrid.StartAsync(0);
        var (cap, _) = await TestGrid.EncodeAsync(Small, 1, 1);
        Assert.False((await Assert.ThrowsAsync<NotEnoughSharesException>(() => grid.DownloadAsync(cap))).FoundAny);
    }

    [Fact]
    public async Task A_cap_that_misstates_the_size_is_refused()
    {
        await using var grid = await TestGrid.StartAsync(1);
        var cap = await grid.UploadAsync(Small, new(1, 1, 1));
        await Assert.ThrowsAsync<MalformedFileException>(() => grid.DownloadAsync(new ChkCap(cap.Key, cap.ExtensionHash, 1, 1, cap.Size + 1)));
    }

    [Fact]
    public async Task Blocks_that_pass_their_own_hashes_but_decode_to_other_bytes_are_refused()
    {
        // With one share of one segment every tree is a single hash, so a dishonest uploader's work is easy to copy.
        var (honest, shares) = await TestGrid.EncodeAsync(Small, 1, 1);
        var (share, layout) = (shares[0], ShareLayout.For(new(Small.Length, Small.Length, 1, 1)));
        share[layout.DataOffset] ^= 1;
        var blockHash = ChkHashes.Block(share.AsSpan((int)layout.DataOffset, Small.Length));
        Assert.True(UriExtension.TryParse(share.AsSpan((int)layout.ExtensionOffset + 4), out var extension));
        var forged = (extension with { ShareRoot = blockHash }).Pack();
        var cap = new ChkCap(honest.Key, ChkHashes.Extension(forged), 1, 1, Small.Length);

        await using var grid = await TestGrid.StartAsync(1);
        await TestGrid.StoreShareAsync(grid.Servers[0], cap, 0, [.. share[..(int)layout.BlockTreeOffset], .. blockHash.Bytes, 0, 0, .. blockHash.Bytes, .. layout.FrameExtension(forged)]);
        Assert.Contains("encoded wrongly", (await Assert.ThrowsAsync<MalformedFileException>(() => grid.DownloadAsync(cap))).Message);
    }

    [Fact]
    public async Task A_reader_that_stops_early_stops_the_download()
    {
        await using var grid = await TestGrid.StartAsync(1);
        var cap = await grid.UploadAsync(Large, new(1, 1, 1));
        grid.Servers[0].HangsOn = call => call is { Verb: "read", Offset: > 4_000_000 and < 7_000_000 };
        await foreach (var _ in grid.Client().ReadAsync(cap, 0, cap.Size, TestGrid.Cancellation).Take(2))
        {
        }

        Assert.False(grid.Servers[0].IsHanging);
    }
}
