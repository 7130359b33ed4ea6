using System.Formats.Cbor;
using System.Text;
using Tahoe.Core.Shares;
using Tahoe.Network.Connections;

namespace Tahoe.Network.HttpStorage;

/// <summary>The bodies that a server sends.</summary>
/// <remarks>Python Tahoe stores shares under any number. Those past 255 belong to no file, so they are left out on reading.</remarks>
internal static class CborReplies
{
    private const string Protocol = "http://allmydata.org/tahoe/protocols/storage/v1";
    private const string Application = "application-version";
    private const int MaxGaps = 100_000;
    private static readonly string[] Limits = ["maximum-immutable-share-size", "maximum-mutable-share-size", "available-space"];

    // Alone among the messages, this one has byte strings for keys.
    public static byte[] EncodeVersion(ServerVersion version) => CborFields.EncodeMap(2, writer =>
    {
        writer.WriteByteString(Encoding.UTF8.GetBytes(Protocol));
        writer.WriteStartMap(Limits.Length);
        foreach (var (key, value) in Limits.Zip([version.MaximumImmutableShareSize, version.MaximumMutableShareSize, version.AvailableSpace]))
        {
            writer.WriteByteString(Encoding.UTF8.GetBytes(key));
            writer.WriteInt64(Math.Max(value, 0));
        }

        writer.WriteEndMap();
        writer.WriteByteString(Encoding.UTF8.GetBytes(Application));
        writer.WriteByteString(Encoding.UTF8.GetBytes(version.ApplicationVersion));
    });

    public static ServerVersion ReadVersion(CborReader reader)
    {
        var (limits, application) = reader.Pair(
            Protocol, static reader => reader.Fields(Limits).ToDictionary(key => key, _ => reader.Size()), Application, CborFields.Bytes);
        return new(PeerText.Tame(Encoding.UTF8.GetString(application.Span)), limits[Limits[0]], limits[Limits[1]], limits[Limits[2]]);
    }

    public static byte[] EncodeShares(IReadOnlySet<int> shares)
    {
        var writer = new CborWriter(CborConformanceMode.Lax, initialCapacity: 64);
        writer.WriteShareSet(shares);
        return writer.Encode();
    }

    public static IReadOnlySet<int> ReadShares(CborReader reader)
    {
        var shares = reader.ShareSet();
        shares.RemoveWhere(share => share > ShareId.MaxNumber);
        return shares;
    }

    public static byte[] EncodeAllocation(Allocation allocation) => CborFields.EncodeMap(2, writer =>
    {
        writer.Key("already-have").WriteShareSet(allocation.AlreadyHave);
        writer.Key("allocated").WriteShareSet(allocation.Allocated);
    });

    public static Allocation ReadAllocation(CborReader reader)
    {
        var (held, allocated) = reader.Pair("already-have", ReadShares, "allocated", ReadShares);
        return new(held, allocated);
    }

    public static byte[] EncodeRequired(IReadOnlyList<ByteRange> required) => CborFields.EncodeMap(1, writer =>
        writer.Key("required").WriteList(required, static (writer, range) =>
        {
            writer.WriteStartMap(2);
            writer.Key("begin").WriteInt64(range.Offset);
            writer.Key("end").WriteInt64(range.End);
            writer.WriteEndMap();
        }));

    public static List<ByteRange> ReadRequired(CborReader reader) => reader.Single("required", static reader => reader.List(MaxGaps, ReadGap));

    public static byte[] EncodeSlotResult(SlotResult result) => CborFields.EncodeMap(2, writer =>
    {
        writer.Key("success").WriteBoolean(result.Outcome == SlotOutcome.Written);
        writer.Key("data").WriteByShare(result.Reads, static (writer, reads) => writer.WriteList(reads, static (writer, read) => writer.WriteByteString(read.Span)));
    }, capacity: 64 + result.Reads.Values.Sum(reads => 16 + reads.Sum(read => 16 + read.Length)));

    /// <remarks>The result refers to the message's memory.</remarks>
    public static SlotResult ReadSlotResult(CborReader reader, IReadOnlyList<ByteRange> asked)
    {
        var (success, data) = reader.Pair("success", static reader => reader.ReadBoolean(), "data", reader => reader.ByShare(ReadOneShare));
        return new(success ? SlotOutcome.Written : SlotOutcome.TestFailed, data.Where(entry => entry.Key <= ShareId.MaxNumber).ToDictionary());

        IReadOnlyList<ReadOnlyMemory<byte>> ReadOneShare(CborReader reader) =>
            reader.List(asked.Count, CborFields.Bytes) is var reads && reads.Count == asked.Count && reads.Zip(asked).All(pair => pair.First.Length <= pair.Second.Length)
                ? reads
                : throw new FormatException("its reads are not the ones asked for");
    }

    private static ByteRange ReadGap(CborReader reader)
    {
        var (begin, end) = reader.Pair("begin", CborFields.Size, "end", CborFields.Size);
        return begin <= end ? new(begin, end - begin) : throw new FormatException("a range ends before it begins");
    }
}
