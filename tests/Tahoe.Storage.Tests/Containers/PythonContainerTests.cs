using System.Buffers.Binary;
using System.Security.Cryptography;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Storage.Containers;

namespace Tahoe.Storage.Tests.Containers;

/// <summary>The fixtures are Python Tahoe-LAFS 1.20's files, and the expected values are what it reads from them.</summary>
public sealed class PythonContainerTests : ServerTest
{
    [Theory]
    [InlineData("immutable-v1", ShareKind.Immutable, "3c313c9ded9395c75901f8865721cce89a4bc46eb711f23068ad317efbe62d19")]
    [InlineData("immutable-v2", ShareKind.Immutable, "d28e4409a33ac9763034b4ec94b57e05385b94b1aed84d95bfcb352f9937b31d")]
    [InlineData("mutable-v1", ShareKind.Mutable, "69cf37bba9fcac903f4875daa655cb27d9d9c0e6ecef7277b61ff0ba9be40a7b")]
    [InlineData("mutable-v2", ShareKind.Mutable, "9cd52f16c3ab74aa07b44a1a2c74042a66705e5d97d2b47bb42b5ef20bf0b1c3")]
    public async Task Shares_are_read_and_leased_in_place(string name, ShareKind kind, string sha256)
    {
        Plant(0, Fixture(name));

        var data = await ReadAsync(kind, 0);

        Assert.Equal(sha256, Convert.ToHexStringLower(SHA256.HashData(data!)));
        Assert.True(await Server.AddLeaseAsync(Index, Leaseholder, Cancellation));
        Assert.Equal([$"{(int)kind} {data!.Length}"], Committed("SELECT DISTINCT kind, size FROM shares NATURAL JOIN leases"));
        Assert.Equal(Fixture(name), await File.ReadAllBytesAsync(PathOf(0), Cancellation));
    }

    [Theory]
    [InlineData("mutable-v1", "6ed6c500aab12306ba6a4f873d9be970acfdc953af84bea0d12fae9c686fe023")]
    [InlineData("mutable-v2", "076c21d37886f1e7d0b2de773f92576a9aecef9c1331c35cdfe963a261cac231")]
    public async Task The_write_enabler_is_honoured_before_and_after_a_change(string name, string enabler)
    {
        var owner = new Secret(Convert.FromHexString(enabler));
        Plant(0, Fixture(name));
        var old = await ReadAsync(ShareKind.Mutable, 0);

        for (var round = 0; round < 2; round++)
        {
            Assert.Equal(SlotOutcome.WrongWriteEnabler, await ChangeAsync(0, Put(0, "evil"), Stranger));
            Assert.Equal(SlotOutcome.Written, await ChangeAsync(0, Put(old!.Length + 9, "!"), owner));
        }

        byte[] expected = [.. old!, .. new byte[9], (byte)'!'];
        Assert.Equal(expected, await ReadAsync(ShareKind.Mutable, 0));
        Assert.Empty(FailingChunks(0));
    }

    [Theory]
    [InlineData("immutable-v1", 3)]
    [InlineData("immutable-v1", 7)]
    [InlineData("immutable-v2", 8)]
    [InlineData("immutable-v2", 10)]
    [InlineData("mutable-v1", 0)]
    [InlineData("mutable-v2", 31)]
    [InlineData("mutable-v2", 84)]
    [InlineData("mutable-v2", 92)]
    public async Task A_damaged_header_is_an_error(string name, int offset)
    {
        Plant(0, Fixture(name));
        FlipByte(0, offset);

        await FailsAsync(StorageFailure.Broken, () => ReadAsync(ShareKind.Immutable, 0));
        await FailsAsync(StorageFailure.Broken, () => ReadAsync(ShareKind.Mutable, 0));
    }

    [Fact]
    public async Task A_lease_that_was_appended_but_not_counted_is_not_served_as_data()
    {
        Plant(0, [.. Fixture("immutable-v1"), .. new byte[72]]);
        Assert.Equal(736, (await ReadAsync(ShareKind.Immutable, 0))!.Length);
    }

    [Theory]
    [InlineData(uint.MaxValue)]
    [InlineData(5u)]
    public void A_share_past_4_GiB_takes_its_length_from_the_file(uint declared)
    {
        const long Length = (1L << 32) + 5;
        var start = Fixture("immutable-v1");
        BinaryPrimitives.WriteUInt32BigEndian(start.AsSpan(4), declared);

        Assert.Equal(Length, ContainerHeader.Parse(start, 12 + Length + 72)?.DataLength);
    }

    [Theory]
    [InlineData("immutable-v2", 12)]
    [InlineData("mutable-v1", 468)]
    public void No_mutation_of_a_header_moves_the_data_or_leads_outside_the_file(string name, int dataOffset)
    {
        var (random, good) = (new Random(dataOffset), Fixture(name));
        var parsed = Enumerable.Range(0, 5000).Select(_ =>
        {
            var bytes = good[..(random.Next(4) == 0 ? random.Next(1, good.Length) : good.Length)];
            random.NextBytes(bytes.AsSpan(random.Next(Math.Min(100, bytes.Length)), 1));
            return (Header: ContainerHeader.Parse(bytes, bytes.Length), bytes.Length);
        }).Where(result => result.Header is not null).ToList();

        Assert.InRange(parsed.Count, 1, 4999);
        Assert.All(parsed, result =>
        {
            Assert.Equal(dataOffset, result.Header!.DataOffset);
            Assert.InRange(result.Header.DataLength, 0, result.Length - dataOffset);
        });
    }
}
