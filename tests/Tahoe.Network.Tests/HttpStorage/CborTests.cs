using System.Formats.Cbor;
using CsCheck;
using Tahoe.Core.Shares;
using Tahoe.Network.HttpStorage;

namespace Tahoe.Network.Tests.HttpStorage;

public sealed class CborTests
{
    private static readonly HashSet<int> Shares = [1, 200];
    private static readonly ByteRange[] Ranges = [new(5, 1L << 40)];

    private static readonly (byte[] Message, Func<CborReader, object> Read)[] Samples =
    [
        (CborRequests.EncodeAllocation(Shares, 9), reader => CborRequests.ReadAllocation(reader)),
        (CborRequests.EncodeAdvisory("bad hash"), CborRequests.ReadAdvisory),
        (CborRequests.EncodeSlotChanges(new Dictionary<int, ShareChange> { [1] = new([new(Ranges[0], new byte[2])], [new(7, new byte[3])], 4) }, Ranges).Single().ToArray(),
            reader => CborRequests.ReadSlotChanges(reader)),
        (CborReplies.EncodeVersion(new("x", 1, 2, 3)), CborReplies.ReadVersion),
        (CborReplies.EncodeAllocation(new(Shares, Shares)), CborReplies.ReadAllocation),
        (CborReplies.EncodeRequired(Ranges), CborReplies.ReadRequired),
        (CborReplies.EncodeSlotResult(new(SlotOutcome.Written, new Dictionary<int, IReadOnlyList<ReadOnlyMemory<byte>>> { [1] = [new byte[2]] })),
            reader => CborReplies.ReadSlotResult(reader, Ranges)),
    ];

    [Fact]
    public void A_set_is_tag_258() => Assert.Equal("D90102820118C8", Convert.ToHexString(CborReplies.EncodeShares(Shares)));

    [Fact]
    public void Large_writes_are_sent_from_where_they_lie_and_read_back_the_same()
    {
        ShareWrite[] writes = [.. new[] { 16_383, 16_384, 65_535, 3, 65_536 }.Select(length => new ShareWrite(length, Sample.Bytes(length)))];

        var pieces = CborRequests.EncodeSlotChanges(new Dictionary<int, ShareChange> { [1] = new([], writes, null) }, Ranges);

        var (changes, reads) = CborFields.Decode(pieces.SelectMany(piece => piece.ToArray()).ToArray(), CborRequests.ReadSlotChanges, StorageFailure.BadRequest);
        Assert.Equal([false, true, true, false, true], writes.Select(write => pieces.Any(piece => piece.Equals(write.Data))));
        Assert.Equal(writes.Select(write => write.Data.ToArray()), changes[1].Writes.Select(write => write.Data.ToArray()));
        Assert.Equal(Ranges, reads);
    }

    [Fact]
    public void Every_truncation_and_any_trailing_byte_is_refused()
    {
        foreach (var (message, read) in Samples)
        {
            Assert.NotNull(CborFields.Decode(message, read, StorageFailure.BadRequest));
            foreach (var wrong in Enumerable.Range(0, message.Length).Select(length => message[..length]).Append([.. message, 0]))
            {
                Assert.Throws<StorageServerException>(() => CborFields.Decode(wrong, read, StorageFailure.BadRequest));
            }
        }
    }

    [Fact]
    public void A_damaged_message_is_read_or_refused_and_never_crashes() => Assert.All(Samples, sample =>
        Seeded.Mutate(sample.Message, message => Seeded.Survives<StorageServerException>(() => CborFields.Decode(message, sample.Read, StorageFailure.Broken))));

    [Fact]
    public void Any_change_to_a_slot_is_read_back()
    {
        var (size, bytes) = (Gen.OneOf(Gen.Long[0, 300], Gen.Long[0, 1L << 61]), Gen.Byte.Array[0, 40]);
        var ranges = Gen.Select(size, size, (offset, length) => new ByteRange(offset, length));
        var change = Gen.Select(
            Gen.Select(ranges, bytes, (range, specimen) => new ShareTest(range, specimen)).Array[0, 3],
            Gen.Select(size, bytes, (offset, data) => new ShareWrite(offset, data)).Array[0, 3],
            size.Nullable(),
            (tests, writes, length) => new ShareChange(tests, writes, length));
        Gen.Select(Gen.Dictionary(Gen.Int[0, ShareId.MaxNumber], change)[0, 4], ranges.Array[0, CborRequests.MaxVectors]).ForMany((changes, reads) =>
        {
            var message = CborRequests.EncodeSlotChanges(changes, reads).Single();
            var read = CborFields.Decode(message, CborRequests.ReadSlotChanges, StorageFailure.BadRequest);
            Assert.Equal(reads, read.Reads);
            Assert.Equal(message.ToArray(), CborRequests.EncodeSlotChanges(read.Changes, read.Reads).Single().ToArray());
        });
    }

    [Fact]
    public void Deep_nesting_and_long_lists_are_refused()
    {
        byte[] deep = [0xD9, 1, 2, .. Enumerable.Repeat((byte)0x81, 100_000), 0];
        var manyReads = CborRequests.EncodeSlotChanges(new Dictionary<int, ShareChange>(), new ByteRange[CborRequests.MaxVectors + 1]).Single();

        Assert.Throws<StorageServerException>(() => CborFields.Decode(deep, CborReplies.ReadShares, StorageFailure.Broken));
        Assert.Throws<StorageServerException>(() => CborFields.Decode(manyReads, CborRequests.ReadSlotChanges, StorageFailure.BadRequest));
    }

    [Fact]
    public void A_share_number_past_255_is_refused_by_a_server_and_ignored_by_a_client()
    {
        HashSet<int> shares = [7, 256];

        Assert.Throws<StorageServerException>(() => CborFields.Decode(CborRequests.EncodeAllocation(shares, 1), CborRequests.ReadAllocation, StorageFailure.BadRequest));
        Assert.Equal([7], CborFields.Decode(CborReplies.EncodeShares(shares), CborReplies.ReadShares, StorageFailure.Broken));
    }
}
