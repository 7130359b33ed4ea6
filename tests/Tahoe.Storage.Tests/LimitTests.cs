using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;

namespace Tahoe.Storage.Tests;

public sealed class LimitTests : ServerTest
{
    [Theory]
    [InlineData(1L << 62)]
    [InlineData(long.MaxValue)]
    public async Task Huge_writes_and_allocations_are_refused_before_anything_is_written(long huge)
    {
        Backend.Capacity = long.MaxValue;

        await FailsAsync(StorageFailure.TooLarge, () => ChangeAsync(0, Put(huge, "x")));
        await FailsAsync(StorageFailure.TooLarge, () => AllocateAsync(huge, 0));
        Assert.Equal(0, Backend.BytesWritten);
    }

    [Fact]
    public async Task A_read_vector_is_bounded_in_what_it_asks_for_and_in_what_it_yields()
    {
        await RestartAsync(new() { Limits = new() { ReadVectorBytes = 16 } });
        await SwapAsync(new() { [0] = Put(0, "data"), [1] = Put(0, "data") });
        var generous = new ByteRange(0, 1 << 30);

        await FailsAsync(StorageFailure.TooLarge, () => SwapAsync([], [new(0, 1L << 41)]));
        await FailsAsync(StorageFailure.TooLarge, () => SwapAsync([], [generous, generous, generous]));
        Assert.Equal(2, (await SwapAsync([], [generous, generous])).Reads.Count);
    }

    [Fact]
    public async Task A_test_of_a_huge_range_is_judged_by_the_shares_length()
    {
        await ChangeAsync(0, Put(0, "data"));

        Assert.Equal(SlotOutcome.Written, await ChangeAsync(0, new([new(new(1, long.MaxValue), Bytes("ata"))], [], null)));
        Assert.Equal(SlotOutcome.TestFailed, await ChangeAsync(0, new([new(new(1, long.MaxValue), Bytes("at"))], [], null)));
    }

    [Fact]
    public async Task Vectors_are_bounded_in_number()
    {
        await FailsAsync(StorageFailure.TooLarge, () => SwapAsync([], new ByteRange[257]));
        await FailsAsync(StorageFailure.TooLarge, () => ChangeAsync(0, new([.. Enumerable.Repeat(new ShareTest(default, default), 257)], [], null)));
        await FailsAsync(StorageFailure.TooLarge, () => ChangeAsync(0, new([], [.. Enumerable.Repeat(new ShareWrite(0, default), 65_537)], null)));
    }

    [Fact]
    public async Task Uploads_in_flight_are_bounded()
    {
        await RestartAsync(new() { Limits = new() { UploadsInFlight = 2 } });

        Assert.Equal([0, 1], (await AllocateAsync(1, 0, 1, 2)).Allocated.Order());
        await FailsAsync(StorageFailure.Unavailable, () => AllocateAsync(1, 2));
        await WriteAsync(0, 0, Bytes("x"));
        Assert.Equal([2], (await AllocateAsync(1, 2)).Allocated);
    }

    [Fact]
    public async Task The_separate_ranges_of_an_upload_are_bounded_and_it_can_still_finish()
    {
        await RestartAsync(new() { Limits = new() { RangesPerUpload = 2 } });
        await AllocateAsync(5, 0);
        await WriteAsync(0, 0, Bytes("a"));
        await WriteAsync(0, 2, Bytes("c"));

        await FailsAsync(StorageFailure.TooLarge, () => WriteAsync(0, 4, Bytes("e")));
        await WriteAsync(0, 1, Bytes("b"));
        Assert.Equal(WriteOutcome.Complete, (await WriteAsync(0, 3, Bytes("de"))).Outcome);
    }

    [Fact]
    public async Task Malformed_requests_are_bad_requests()
    {
        Func<Task>[] calls =
        [
            () => AllocateAsync(-1, 0),
            () => AllocateAsync(1, 256),
            () => WriteAsync(0, -1, default),
            () => AbortAsync(-1),
            () => ReadAsync(ShareKind.Mutable, 0, offset: -40),
            () => ReadAsync(ShareKind.Mutable, 0, length: -1),
            () => SwapAsync([], [new(-40, 32)]),
            () => ChangeAsync(0, new([new(new(-40, 1), Bytes("w"))], [], null)),
            () => ChangeAsync(0, Put(-1, "x")),
            () => ChangeAsync(0, Resize(-1)),
            () => ChangeAsync(256, Put(0, "x")),
            () => ChangeAsync(0, Put(0, "x"), Secret.Random(31)),
            () => Server.AddLeaseAsync(Index, Leaseholder with { Renew = Secret.Random(5) }, Cancellation),
        ];
        foreach (var call in calls)
        {
            await FailsAsync(StorageFailure.BadRequest, call);
        }
    }
}
