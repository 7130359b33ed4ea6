using Tahoe.Core.Shares;

namespace Tahoe.Storage.Tests.Mutable;

public sealed class SlotTests : ServerTest
{
    [Fact]
    public async Task Gaps_are_zero_and_new_length_only_shrinks()
    {
        (ShareChange Change, string Expected)[] steps =
        [
            (Put(0, "secret-secret"), "secret-secret"),
            (Resize(2), "se"),
            (Resize(50), "se"),
            (Put(6, "!"), "se\0\0\0\0!"),
            (Put(7, "abc", newLength: 8), "se\0\0\0\0!a"),
        ];
        foreach (var (change, expected) in steps)
        {
            await ChangeAsync(3, change);
            Assert.Equal(Bytes(expected), await ReadAsync(ShareKind.Mutable, 3));
        }

        await ChangeAsync(3, Resize(0));
        Assert.Empty(await ListAsync(ShareKind.Mutable));
    }

    [Fact]
    public async Task One_failed_test_stops_every_write_and_reads_show_the_old_state()
    {
        await SwapAsync(new() { [0] = Put(0, "aaaa"), [1] = Put(0, "bbbb") });

        var result = await SwapAsync(
            new() { [0] = Put(0, "XX"), [1] = Put(0, "YY") with { Tests = [new(new(0, 4), Bytes("nope"))] } }, [new(2, 9)]);

        Assert.Equal(SlotOutcome.TestFailed, result.Outcome);
        Assert.Equal(Bytes("bb"), Assert.Single(result.Reads[1]).ToArray());
        Assert.Equal(Bytes("aaaa"), await ReadAsync(ShareKind.Mutable, 0));
    }

    [Fact]
    public async Task The_write_enabler_guards_the_whole_slot()
    {
        await ChangeAsync(0, Put(0, "mine"));

        Assert.Equal(SlotOutcome.WrongWriteEnabler, await ChangeAsync(0, Put(0, "evil"), Stranger));
        Assert.Equal(SlotOutcome.WrongWriteEnabler, await ChangeAsync(0, Resize(0), Stranger));
        Assert.Equal(SlotOutcome.WrongWriteEnabler, await ChangeAsync(5, Put(0, "evil"), Stranger));
        Assert.Empty((await AllocateAsync(4, 0, 5)).Allocated);
        Assert.Null(await ReadAsync(ShareKind.Immutable, 0));
        Assert.Equal(Bytes("mine"), await ReadAsync(ShareKind.Mutable, 0));
    }

    [Fact]
    public async Task No_write_enabler_touches_an_immutable_share_or_its_upload()
    {
        await AllocateAsync(4, 0);
        Assert.Equal(SlotOutcome.WrongWriteEnabler, await ChangeAsync(0, Put(0, "evil")));
        await WriteAsync(0, 0, Bytes("data"));

        Assert.Equal(SlotOutcome.WrongWriteEnabler, await ChangeAsync(0, Resize(0), new(new byte[32])));
        Assert.Equal(SlotOutcome.WrongWriteEnabler, await ChangeAsync(1, Put(0, "evil")));
        Assert.Equal(Bytes("data"), await ReadAsync(ShareKind.Immutable, 0));
    }

    [Fact]
    public async Task Exactly_one_racing_writer_wins()
    {
        var outcomes = await Task.WhenAll(Enumerable.Range(0, 12).Select(writer =>
            Task.Run(() => ChangeAsync(0, Put(0, $"{writer}") with { Tests = [new(new(0, 1), default)] }))));

        Assert.Single(outcomes, outcome => outcome == SlotOutcome.Written);
        Assert.Equal(Bytes($"{Array.IndexOf(outcomes, SlotOutcome.Written)}"), await ReadAsync(ShareKind.Mutable, 0));
    }

    [Fact]
    public async Task An_open_read_stays_with_one_version()
    {
        await ChangeAsync(0, Put(0, "old"));
        await using var read = await Server.OpenReadAsync(ShareKind.Mutable, new(Index, 0), 0, 99, Cancellation);
        await ChangeAsync(0, Put(0, "newer"));

        using var text = new StreamReader(read!.Content);
        Assert.Equal("old", text.ReadToEnd());
    }

    [Theory]
    [InlineData("commit", "old", "0 1 3")]
    [InlineData("committed", "newer", "0 1 5")]
    public async Task After_a_crash_a_share_is_wholly_old_or_wholly_new_and_its_record_agrees(string moment, string expected, string record)
    {
        await ChangeAsync(0, Put(0, "old"));
        Backend.Before = (operation, _) =>
        {
            if (operation == moment)
            {
                TakeCrashImage();
            }
        };
        await ChangeAsync(0, Put(0, "newer"));

        await RestartFromCrashImageAsync();

        Assert.Equal(Bytes(expected), await ReadAsync(ShareKind.Mutable, 0));
        Assert.Equal([record], await SettledAsync("SELECT number, state, size FROM shares"));
    }

    [Fact]
    public async Task Changing_a_large_share_takes_little_memory()
    {
        const int Size = 32 * 1024 * 1024;
        await ChangeAsync(0, Put(Size, "end"));

        var before = GC.GetAllocatedBytesForCurrentThread();
        var change = ChangeAsync(0, Put(0, "start"));
        var allocated = GC.GetAllocatedBytesForCurrentThread() - before;

        // Had it changed threads, the count would miss some of its work.
        Assert.True(change.IsCompleted);
        Assert.Equal(SlotOutcome.Written, await change);
        Assert.InRange(allocated, 0, Size / 16);
        Assert.Equal(Bytes("\0end"), await ReadAsync(ShareKind.Mutable, 0, Size - 1));
    }
}
