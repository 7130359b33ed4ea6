using System.Buffers.Binary;
using System.IO.Hashing;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;

namespace Tahoe.Storage.Tests.Containers;

public sealed class ContainerTests : ServerTest
{
    [Fact]
    public async Task A_container_has_the_documented_bytes()
    {
        await ChangeAsync(0, Put(0, "123456789"), new Secret(Bytes(new string('w', 32))));

        Assert.Equal(
            "7461686f652d73686172650a" + "0001" + "01" + "00" + "0000000000000009" + new string('7', 64) + "00000000" + "3239d133"
            + "313233343536373839" + "cbf43926",
            Convert.ToHexStringLower(await File.ReadAllBytesAsync(PathOf(0), Cancellation)));
    }

    [Fact]
    public async Task Damage_to_any_header_byte_or_to_the_length_is_an_error_that_keeps_the_slot_shut()
    {
        await ChangeAsync(0, Put(0, "data"));
        var good = await File.ReadAllBytesAsync(PathOf(0), Cancellation);
        var flipped = Enumerable.Range(0, 64).Select(at => good.Select((value, position) => (byte)(position == at ? value ^ 1 : value)).ToArray());
        var cut = Enumerable.Range(0, good.Length).Select(length => good[..length]);
        byte[][] others = [[.. good, 0], new byte[good.Length], [0, 0, 0, 1, .. good[4..]], [0, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, .. good[12..]]];

        foreach (var damaged in flipped.Concat(cut).Concat(others))
        {
            Plant(0, damaged);

            await FailsAsync(StorageFailure.Broken, () => ReadAsync(ShareKind.Mutable, 0));
            await FailsAsync(StorageFailure.Broken, () => ReadAsync(ShareKind.Immutable, 0));
            await FailsAsync(StorageFailure.Broken, () => ChangeAsync(0, Resize(0), Stranger));
            await FailsAsync(StorageFailure.Broken, () => ChangeAsync(1, Put(0, "evil"), Stranger));
            Assert.Equal(0, Assert.Single(await ListAsync(ShareKind.Mutable)));
            Assert.Equal(damaged, await File.ReadAllBytesAsync(PathOf(0), Cancellation));
        }
    }

    [Fact]
    public async Task A_newer_container_version_is_an_error()
    {
        await StoreAsync(0, Bytes("data"));
        var bytes = await File.ReadAllBytesAsync(PathOf(0), Cancellation);
        bytes[13] = 2;
        BinaryPrimitives.WriteUInt32BigEndian(bytes.AsSpan(60), Crc32.HashToUInt32(bytes.AsSpan(0, 60)));
        Plant(0, bytes);

        await FailsAsync(StorageFailure.Broken, () => ReadAsync(ShareKind.Immutable, 0));
    }

    [Fact]
    public async Task A_damaged_mutable_share_fails_alone()
    {
        await SwapAsync(new() { [0] = Put(0, "zero"), [1] = Put(0, "one") });
        FlipByte(0, 30);

        Assert.Equal(SlotOutcome.Written, await ChangeAsync(1, Put(0, "ONE")));
        Assert.Equal(SlotOutcome.WrongWriteEnabler, await ChangeAsync(2, Put(0, "evil"), Stranger));
        await FailsAsync(StorageFailure.Broken, () => ChangeAsync(0, Put(0, "ZERO")));
        Assert.Equal(Bytes("ONE"), await ReadAsync(ShareKind.Mutable, 1));
    }

    [Fact]
    public async Task A_damaged_immutable_share_fails_alone_and_is_neither_offered_nor_overwritten()
    {
        await StoreAsync(0, Bytes("zero"));
        await StoreAsync(1, Bytes("one!"));
        FlipByte(0, 23);

        var allocation = await AllocateAsync(4, 0, 1, 2);

        Assert.Equal([1], allocation.AlreadyHave);
        Assert.Equal([2], allocation.Allocated);
        Assert.Equal(Bytes("one!"), await ReadAsync(ShareKind.Immutable, 1));
    }

    [Fact]
    public async Task Data_that_fails_its_checksum_is_served_for_the_client_to_judge()
    {
        var data = Sample(2 * Chunk);
        await StoreAsync(0, data);
        FlipByte(0, 64 + Chunk);
        data[Chunk] ^= 1;

        Assert.Equal(data, await ReadAsync(ShareKind.Immutable, 0));
        Assert.Equal([1], FailingChunks(0));
    }

    [Fact]
    public async Task Changing_a_share_hides_no_damage_until_it_is_overwritten()
    {
        await ChangeAsync(0, new([], [new(0, Sample(3 * Chunk))], null));
        FlipByte(0, 64 + Chunk + 5);

        await ChangeAsync(0, Put(Chunk - 1, "ab"));
        Assert.Equal([1], FailingChunks(0));

        await ChangeAsync(0, new([], [new(Chunk, Sample(Chunk))], null));
        Assert.Empty(FailingChunks(0));
    }
}
