using Tahoe.Core.Shares;

namespace Tahoe.Storage.Tests.Space;

public sealed class SpaceTests : ServerTest
{
    // A small share's header and its one checksum.
    private const int Overhead = 68;

    [Fact]
    public async Task Reserved_space_is_left_alone_and_uploads_in_flight_count_once()
    {
        await RestartAsync(new() { ReservedSpace = 7000 });
        Backend.Capacity = 10_000;

        Assert.Equal([0, 1], (await AllocateAsync(1000, 0, 1, 2)).Allocated.Order());
        const int Left = 3000 - 2 * (1000 + Overhead);
        Assert.Equal(Left, await AvailableAsync());
        await WriteAsync(0, 0, new byte[500]);
        Assert.Equal(Left, await AvailableAsync());
        await WriteAsync(0, 500, new byte[500]);
        Assert.Equal(Left, await AvailableAsync());

        await AbortAsync(1);
        Assert.Equal([2], (await AllocateAsync(1000, 2)).Allocated);
    }

    [Fact]
    public async Task Racing_allocations_never_promise_more_than_there_is()
    {
        Backend.Capacity = 5 * (1000 + Overhead);

        var allocations = await Task.WhenAll(Enumerable.Range(0, 40).Select(file => Task.Run(() =>
            Server.AllocateAsync(new((UInt128)file), new HashSet<int> { 0 }, 1000, Uploader, Leaseholder, Cancellation))));

        Assert.Equal(5, allocations.Sum(allocation => allocation.Allocated.Count));
    }

    [Fact]
    public async Task Mutable_growth_respects_the_reserve_and_uploads_in_flight()
    {
        await RestartAsync(new() { ReservedSpace = 1000 });
        Backend.Capacity = 1000 + (500 + Overhead) + (100 + Overhead);
        await Server.AllocateAsync(new(7), new HashSet<int> { 0 }, 500, Uploader, Leaseholder, Cancellation);

        Assert.Equal(SlotOutcome.Written, await ChangeAsync(0, Put(99, "x")));
        await FailsAsync(StorageFailure.NoSpace, () => ChangeAsync(0, Put(100, "x")));
        Assert.Equal(SlotOutcome.Written, await ChangeAsync(0, Put(0, "same size")));
        Assert.Equal(SlotOutcome.Written, await ChangeAsync(0, Resize(40)));
        Assert.Equal(60, await AvailableAsync());
    }

    [Fact]
    public async Task The_copy_that_a_rewrite_stages_never_takes_room_promised_to_an_upload()
    {
        Backend.Capacity = 2 * (1000 + Overhead) + 500;
        await ChangeAsync(0, Put(999, "x"));
        await Server.AllocateAsync(new(7), new HashSet<int> { 0 }, 1000, Uploader, Leaseholder, Cancellation);

        await FailsAsync(StorageFailure.NoSpace, () => ChangeAsync(0, Put(0, "same size")));

        await Server.AbortAsync(new(new(7), 0), Uploader, Cancellation);
        Assert.Equal(SlotOutcome.Written, await ChangeAsync(0, Put(0, "same size")));
    }

    [Fact]
    public async Task The_cap_counts_what_is_held_and_promised_with_no_look_at_the_store()
    {
        await ChangeAsync(0, Put(39, "x"));
        await RestartAsync(new() { MaxSpace = 100 }, before: (_, _) => Assert.Fail("The store was read."));
        Assert.Equal(60, await AvailableAsync());
        Backend.Before = null;

        var allocation = await Server.AllocateAsync(new(7), new HashSet<int> { 0, 1 }, 50, Uploader, Leaseholder, Cancellation);
        await Server.WriteAsync(new(new(7), 0), Uploader, 0, new byte[25], Cancellation);
        Assert.Equal([0], allocation.Allocated);
        await FailsAsync(StorageFailure.NoSpace, () => ChangeAsync(0, Put(50, "x")));
        await Server.WriteAsync(new(new(7), 0), Uploader, 25, new byte[25], Cancellation);
        await ChangeAsync(0, Put(49, "x"));
        Assert.Equal(0, await AvailableAsync());

        Assert.Equal(SlotOutcome.Written, await ChangeAsync(0, Put(0, "same size")));
        await ChangeAsync(0, Resize(0));
        Assert.Equal(50, await AvailableAsync());
    }

    [Fact]
    public async Task A_read_only_server_allocates_nothing_but_serves_and_leases_what_it_has()
    {
        await StoreAsync(0, Bytes("data"));
        await RestartAsync(new() { ReadOnly = true });

        var allocation = await AllocateAsync(0, 0, 1);
        var version = await Server.GetVersionAsync(Cancellation);

        Assert.Empty(allocation.Allocated);
        Assert.Equal([0], allocation.AlreadyHave);
        Assert.Equal((0, 0), (version.AvailableSpace, version.MaximumImmutableShareSize));
        Assert.Equal(Bytes("data"), await ReadAsync(ShareKind.Immutable, 0));
        Assert.True(await Server.AddLeaseAsync(Index, Leaseholder, Cancellation));
    }

    [Fact]
    public async Task A_read_only_server_neither_creates_nor_grows_a_mutable_share()
    {
        await ChangeAsync(0, Put(0, "data"));
        await RestartAsync(new() { ReadOnly = true });

        await FailsAsync(StorageFailure.NoSpace, () => ChangeAsync(1, Put(0, "")));
        await FailsAsync(StorageFailure.NoSpace, () => ChangeAsync(0, Put(4, "!")));
        Assert.Equal(SlotOutcome.Written, await ChangeAsync(0, Put(0, "DATA")));
    }

    [Theory]
    [InlineData("write")]
    [InlineData("commit")]
    public async Task A_full_disk_ends_the_upload_with_no_space_and_leaves_nothing_behind(string operation)
    {
        Backend.Capacity = 1000;
        await AllocateAsync(4, 0);
        await WriteAsync(0, 0, Bytes("da"));
        Backend.Fail(operation, StorageFailure.NoSpace);

        await FailsAsync(StorageFailure.NoSpace, () => WriteAsync(0, 2, Bytes("ta")));

        Assert.Equal(1000, await AvailableAsync());
        Assert.Empty(await SettledAsync("SELECT * FROM shares"));
        Backend.Before = null;
        await StoreAsync(0, Bytes("again"));
    }

    [Fact]
    public async Task A_full_disk_changes_no_share_of_a_slot()
    {
        await SwapAsync(new() { [0] = Put(0, "old"), [1] = Put(0, "old") });
        Backend.Fail("write", StorageFailure.NoSpace, number: 1);

        await FailsAsync(StorageFailure.NoSpace, () => SwapAsync(new() { [0] = Put(0, "new"), [1] = Put(0, "new") }));

        Assert.Equal(Bytes("old"), await ReadAsync(ShareKind.Mutable, 0));
        Assert.Empty(StagedFiles);
    }
}
