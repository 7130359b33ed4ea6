using Tahoe.Core.Shares;

namespace Tahoe.Foolscap.Tests.Storage;

/// <summary>Debian's Foolscap calls this server as Python Tahoe's clients do.</summary>
public sealed class PythonClientTests : IAsyncLifetime
{
    private Tub tub = null!;
    private Python python = null!;

    public async ValueTask InitializeAsync()
    {
        tub = await Tub.StartAsync();
        python = await Python.ConnectAsync(tub.FurlOf("storage"));
    }

    public ValueTask DisposeAsync()
    {
        python?.Dispose();
        return tub.DisposeAsync();
    }

    [Fact]
    public async Task A_share_appears_when_it_is_closed_with_zeros_in_its_holes()
    {
        var share = await AllocateAsync(8);
        await python.RunAsync("(writer.callRemoteOnly('write', 3, b'cd'), writer.callRemote('write', offset=0, data=b'ab'))[1]");
        Assert.StartsWith("'DataTooLargeError", await python.RunAsync("remote.callRemote('allocate_buckets', b'i' * 16, secret, secret, {0}, 1, me).addCallback(lambda got: got[1][0].callRemote('write', 0, b'ab'))"));
        Assert.Equal("{}", await python.RunAsync($"remote.callRemote('get_buckets', {Python.Literal(share.Index)})"));

        Assert.Equal("None", await python.RunAsync("writer.callRemote('close')"));

        Assert.Equal("ab\0cd\0\0\0"u8.ToArray(), await tub.Core.ReadAsync(share));
        Assert.Equal(@"b'b\x00cd\x00\x00\x00'", await ReadAsync(share, "1, 2 ** 40"));
        Assert.Equal("({0}, {})", await python.RunAsync($"remote.callRemote('allocate_buckets', {Python.Literal(share.Index)}, secret, secret, {{0}}, 8, me)"));
    }

    [Fact]
    public async Task An_upload_that_is_not_properly_closed_leaves_nothing()
    {
        var afterFailure = await AllocateAsync(4);
        await python.RunAsync("writer.callRemote('write', 0, b'ab')");
        Assert.StartsWith("'ConflictingWriteError", await python.RunAsync("writer.callRemote('write', 1, b'xyz')"));
        Assert.Contains("part of it missing", await python.RunAsync("writer.callRemote('close')"));
        await tub.Core.BecomesFreeAsync(afterFailure);

        var mostlyUnwritten = await AllocateAsync(1 << 20);
        Assert.Contains("part of it missing", await python.RunAsync("writer.callRemote('close')"));
        await tub.Core.BecomesFreeAsync(mostlyUnwritten);

        var forgotten = await AllocateAsync(4);
        await python.RunAsync("(writer := None)");
        await tub.Core.BecomesFreeAsync(forgotten);

        var cutOff = await AllocateAsync(4);
        Assert.Equal("None", await python.RunAsync("writer.callRemote('write', 0, b'abcd')"));
        python.Dispose();
        await tub.Core.BecomesFreeAsync(cutOff);
    }

    [Fact]
    public async Task A_bad_sector_fails_one_read_even_part_way_through_its_answer()
    {
        var data = Sample.Bytes(5_000_000);
        var (share, slot) = (await tub.Core.StoreAsync(data), NewShare());
        await (await tub.Core.HoldingAsync(slot, data)).HoldingAsync(slot with { Number = 1 }, "sound"u8.ToArray());
        Assert.Equal("True", await python.RunAsync($"{Read(share, "0, 2 ** 30")}.addCallback(lambda got: len(got) == {data.Length} and got.endswith({Python.Literal(data.AsSpan(^9..))}))"));
        tub.Storage = FailingReads.From(4_000_000, tub.Core);

        Assert.StartsWith("'Broken: ", await ReadAsync(share, "3_900_000, 200_000"));
        Assert.Equal("'Violation'", await ReadAsync(share, "0, 2 ** 30"));
        Assert.Equal("'Violation'", await python.RunAsync($"remote.callRemote('slot_readv', {Python.Literal(slot.Index)}, [], [(0, 2 ** 30), (0, 2 ** 30)])"));
        Assert.Equal("{1: [b'sound', b'']}", await python.RunAsync($"remote.callRemote('slot_readv', {Python.Literal(slot.Index)}, [], [(0, 5), (3_900_000, 200_000)])"));
    }

    [Fact]
    public async Task Slots_are_tested_written_and_guarded()
    {
        Task<string> ChangeAsync(string enabler, string change) =>
            python.RunAsync($"remote.callRemote('slot_testv_and_readv_and_writev', b'i' * 16, ({enabler}, secret, secret), {{0: (same := {change}), 1: same}}, [(0, 9)])");

        Assert.Equal("(True, {})", await ChangeAsync("secret", "([(0, 1, b'eq', b'')], [(0, b'first')], None)"));
        Assert.Equal("(False, {0: [b'first'], 1: [b'first']})", await ChangeAsync("secret", "([(0, 1, b'eq', b'')], [(0, b'other')], None)"));
        Assert.StartsWith("'BadWriteEnablerError", await ChangeAsync("b'w' * 32", "([], [], 0)"));
        Assert.Equal("'Violation: Expected a test for equality.'", await ChangeAsync("secret", "([(0, 1, b'lt', b'z')], [], 0)"));
        Assert.Equal("{1: [b'ir']}", await python.RunAsync("remote.callRemote('slot_readv', b'i' * 16, [1, 2], [(1, 2)])"));
        Assert.Equal("None", await python.RunAsync("remote.callRemote('add_lease', b'i' * 16, secret, secret)"));
        Assert.Equal("None", await python.RunAsync("remote.callRemote('advise_corrupt_share', b'mutable', b'i' * 16, 1, b'why')"));
    }

    private static string Read(ShareId share, string range) =>
        $"remote.callRemote('get_buckets', {Python.Literal(share.Index)}).addCallback(lambda readers: readers[0].callRemote('read', {range}))";

    private Task<string> ReadAsync(ShareId share, string range) => python.RunAsync(Read(share, range));

    private async Task<ShareId> AllocateAsync(int size)
    {
        var share = NewShare();
        await python.RunAsync($"remote.callRemote('allocate_buckets', {Python.Literal(share.Index)}, secret, secret, {{0}}, {size}, canary=me)");
        Assert.StartsWith("<RemoteReference", await python.RunAsync("(writer := _[1][0])"));
        return share;
    }
}
