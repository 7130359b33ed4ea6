using Tahoe.Core.Shares;

namespace Tahoe.Storage.Tests.Immutable;

public sealed class UploadTests : ServerTest
{
    [Fact]
    public async Task Parts_come_in_any_order_and_the_share_appears_when_whole()
    {
        var data = Sample(300);
        Assert.Equal([1, 7], (await AllocateAsync(300, 1, 7)).Allocated.Order());
        Assert.Equal([new(0, 100), new(200, 100)], (await WriteAsync(7, 100, data.AsMemory(100..200))).Required);
        Assert.Equal(WriteOutcome.Partial, (await WriteAsync(7, 150, data.AsMemory(150..))).Outcome);
        Assert.Empty(await ListAsync(ShareKind.Immutable));
        Assert.Null(await ReadAsync(ShareKind.Immutable, 7));

        Assert.Equal(WriteOutcome.Complete, (await WriteAsync(7, 0, data.AsMemory(..100))).Outcome);

        Assert.Equal(data, await ReadAsync(ShareKind.Immutable, 7));
        var again = await AllocateAsync(300, 9);
        Assert.Equal([7], again.AlreadyHave);
        Assert.Equal([9], again.Allocated);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(Chunk)]
    [InlineData(Chunk + 1)]
    [InlineData(3_000_001)]
    public async Task Concurrent_overlapping_parts_are_each_stored_once_under_good_checksums(int size)
    {
        var (data, random) = (Sample(size), new Random(size));
        List<Range> parts = [];
        for (var start = 0; start < size;)
        {
            var end = Math.Min(size, start + random.Next(1, size / 10 + 2));
            parts.Add(Math.Max(0, start - random.Next(70_000))..end);
            start = end;
        }

        await AllocateAsync(size, 0);
        var results = await Task.WhenAll(parts.Concat(parts).OrderBy(_ => random.Next())
            .Select(part => Task.Run(() => WriteAsync(0, part.Start.Value, data.AsMemory(part)))));

        Assert.All(results, result => Assert.True(result.Outcome is WriteOutcome.Partial or WriteOutcome.Complete));
        Assert.Equal(data, await ReadAsync(ShareKind.Immutable, 0));
        Assert.Empty(FailingChunks(0));
        Assert.Equal(new FileInfo(PathOf(0)).Length, Backend.BytesWritten);
    }

    [Fact]
    public async Task An_overlap_with_other_bytes_conflicts_and_writes_nothing()
    {
        await AllocateAsync(10, 0);
        await WriteAsync(0, 2, Bytes("cd"));
        await WriteAsync(0, 6, Bytes("gh"));

        var result = await WriteAsync(0, 0, Bytes("XXcdXXg!XX"));

        Assert.Equal(WriteOutcome.Conflict, result.Outcome);
        Assert.Equal([new(0, 2), new(4, 2), new(8, 2)], result.Required);
        await WriteAsync(0, 0, Bytes("abcdefghij"));
        Assert.Equal(Bytes("abcdefghij"), await ReadAsync(ShareKind.Immutable, 0));
    }

    [Fact]
    public async Task A_complete_share_accepts_a_repeated_part_and_never_changes()
    {
        await StoreAsync(0, Bytes("abcd"));

        Assert.Equal(WriteOutcome.Complete, (await WriteAsync(0, 2, Bytes("cd"))).Outcome);
        Assert.Equal(WriteOutcome.NoSuchUpload, (await WriteAsync(0, 2, Bytes("XX"))).Outcome);
        Assert.Equal(WriteOutcome.NoSuchUpload, (await WriteAsync(0, 2, Bytes("cde"))).Outcome);
        Assert.Empty((await AllocateAsync(4, 0)).Allocated);
        Assert.Equal(Bytes("abcd"), await ReadAsync(ShareKind.Immutable, 0));
    }

    [Fact]
    public async Task A_share_is_not_offered_as_held_before_its_commit_has_returned()
    {
        Allocation? meanwhile = null;
        Backend.Before = (operation, _) => meanwhile = operation == "committed" ? AllocateAsync(4, 0).GetAwaiter().GetResult() : meanwhile;

        await StoreAsync(0, Bytes("data"));

        Assert.Empty(meanwhile!.AlreadyHave);
        Assert.Equal([0], meanwhile.Allocated);
    }

    [Theory]
    [InlineData(9)]
    [InlineData(long.MaxValue)]
    public async Task A_write_past_the_allocation_is_refused(long offset)
    {
        await AllocateAsync(10, 0);
        Assert.Equal(WriteOutcome.BeyondAllocation, (await WriteAsync(0, offset, Bytes("ab"))).Outcome);
    }

    [Fact]
    public async Task Only_the_uploader_allocates_again_writes_or_aborts()
    {
        await AllocateAsync(10, 0);

        Assert.Empty((await Server.AllocateAsync(Index, new HashSet<int> { 0 }, 10, Stranger, Leaseholder, Cancellation)).Allocated);
        Assert.Equal(WriteOutcome.WrongSecret, (await Server.WriteAsync(new(Index, 0), Stranger, 0, Bytes("a"), Cancellation)).Outcome);
        Assert.Equal(AbortOutcome.WrongSecret, await Server.AbortAsync(new(Index, 0), Stranger, Cancellation));
        Assert.Equal([0], (await AllocateAsync(10, 0)).Allocated);
        Assert.Empty((await AllocateAsync(11, 0)).Allocated);
    }

    [Fact]
    public async Task Abort_forgets_an_upload_but_never_a_complete_share()
    {
        await AllocateAsync(4, 0);
        await WriteAsync(0, 0, Bytes("xx"));

        Assert.Equal(AbortOutcome.Aborted, await AbortAsync(0));
        Assert.Equal(AbortOutcome.NoSuchUpload, await AbortAsync(0));
        Assert.Equal(WriteOutcome.NoSuchUpload, (await WriteAsync(0, 2, Bytes("xx"))).Outcome);
        Assert.Empty(StagedFiles);

        await StoreAsync(0, Bytes("abcd"));
        Assert.Equal(AbortOutcome.AlreadyComplete, await AbortAsync(0));
        Assert.Equal(Bytes("abcd"), await ReadAsync(ShareKind.Immutable, 0));
    }

    [Fact]
    public async Task Reads_stop_at_the_end_of_the_share_and_find_only_their_kind()
    {
        await StoreAsync(0, Bytes("0123456789"));

        Assert.Equal(Bytes("6789"), await ReadAsync(ShareKind.Immutable, 0, 6, 999));
        Assert.Equal(Bytes("23"), await ReadAsync(ShareKind.Immutable, 0, 2, 2));
        Assert.Equal(Bytes(""), await ReadAsync(ShareKind.Immutable, 0, long.MaxValue, long.MaxValue));
        Assert.Null(await ReadAsync(ShareKind.Mutable, 0));
        Assert.Empty(await ListAsync(ShareKind.Mutable));
    }

    [Fact]
    public async Task An_upload_past_4_GiB_keeps_its_far_end_apart_from_its_start()
    {
        const long Far = 1L << 32;
        Backend.Capacity = 4 * Far;
        await AllocateAsync(Far + 2, 0);
        await WriteAsync(0, 0, Bytes("ab"));

        Assert.Equal([new(2, Far - 2)], (await WriteAsync(0, Far, Bytes("yz"))).Required);
        Assert.Equal(WriteOutcome.Conflict, (await WriteAsync(0, Far, Bytes("ab"))).Outcome);
        Assert.Equal(WriteOutcome.Partial, (await WriteAsync(0, 0, Bytes("ab"))).Outcome);
    }

    [Fact]
    public async Task Abandoned_uploads_expire_and_free_their_space_while_active_ones_stay()
    {
        Backend.Capacity = 10_000;
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(Cancellation);
        var running = Server.RunAsync(stop.Token);
        await AllocateAsync(4000, 0, 1);
        await WriteAsync(0, 0, Bytes("a"));
        var (started, full) = (Clock.GetUtcNow(), await AvailableAsync());

        using var patience = new CancellationTokenSource(TimeSpan.FromMinutes(2));
        while (StagedFiles.Length != 1 || !StagedFiles[0].Contains($"{Index}.1.", StringComparison.Ordinal))
        {
            Assert.Equal(WriteOutcome.Partial, (await WriteAsync(1, 0, Bytes("b"))).Outcome);
            Clock.Advance(TimeSpan.FromMinutes(5));
            await Task.Delay(5, patience.Token);
        }

        Assert.True(Clock.GetUtcNow() - started >= TimeSpan.FromMinutes(30));
        Assert.Equal(WriteOutcome.NoSuchUpload, (await WriteAsync(0, 1, Bytes("a"))).Outcome);
        Assert.Equal(full + 4068, await AvailableAsync());
        await stop.CancelAsync();
        await running;
    }

    [Fact]
    public async Task A_crash_keeps_what_was_acknowledged_and_drops_what_was_partial()
    {
        await StoreAsync(0, Bytes("whole"));
        await AllocateAsync(5, 1);
        await WriteAsync(1, 0, Bytes("pa"));
        TakeCrashImage();

        await RestartFromCrashImageAsync();

        Assert.Equal(Bytes("whole"), await ReadAsync(ShareKind.Immutable, 0));
        Assert.Null(await ReadAsync(ShareKind.Immutable, 1));
        Assert.Empty(StagedFiles);
        await StoreAsync(1, Bytes("again"));
    }

    [Theory]
    [InlineData("list")]
    [InlineData("open")]
    public async Task An_outage_never_looks_like_an_absent_share(string operation)
    {
        await StoreAsync(0, Bytes("abcd"));
        Backend.Fail(operation, StorageFailure.Unavailable);

        await FailsAsync(StorageFailure.Unavailable, () => ListAsync(ShareKind.Immutable));
        await FailsAsync(StorageFailure.Unavailable, () => AllocateAsync(4, 0));
        await FailsAsync(StorageFailure.Unavailable, () => ChangeAsync(0, Put(0, "mine")));
        await FailsAsync(StorageFailure.Unavailable, () => Server.AddLeaseAsync(Index, Leaseholder, Cancellation));
    }
}
