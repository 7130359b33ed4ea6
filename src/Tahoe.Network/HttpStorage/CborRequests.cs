using System.Formats.Cbor;
using System.Text;
using System.Text.Unicode;
using Tahoe.Core.Shares;

namespace Tahoe.Network.HttpStorage;

/// <summary>The bodies that a client sends.</summary>
internal static class CborRequests
{
    // These two limits are the protocol's own.
    public const int MaxVectors = 30;
    public const int MaxReasonBytes = 32765;

    // An MDMF share takes one write for each of its segments.
    private const int MaxWrites = 100_000;

    public static byte[] EncodeAllocation(IReadOnlySet<int> shares, long size) => CborFields.EncodeMap(2, writer =>
    {
        writer.Key("share-numbers").WriteShareSet(shares);
        writer.Key("allocated-size").WriteInt64(size);
    });

    public static (HashSet<int> Shares, long Size) ReadAllocation(CborReader reader)
    {
        var (shares, size) = reader.Pair("share-numbers", CborFields.ShareSet, "allocated-size", CborFields.Size);
        CheckNumbers(shares);
        return (shares, size);
    }

    public static byte[] EncodeAdvisory(string reason)
    {
        // Python Tahoe counts the whole message against a limit just above the reason's, so this stays well short.
        var bytes = new byte[MaxReasonBytes / 2];
        Utf8.FromUtf16(reason.Length == 0 ? "no reason given" : reason, bytes, out _, out var length);
        return CborFields.EncodeMap(1, writer => writer.Key("reason").WriteTextString(Encoding.UTF8.GetString(bytes, 0, length)));
    }

    public static string ReadAdvisory(CborReader reader) =>
        reader.Single("reason", static reader => reader.ReadTextString()) is var reason && Encoding.UTF8.GetByteCount(reason) is > 0 and <= MaxReasonBytes
            ? reason
            : throw new FormatException($"a reason is 1 to {MaxReasonBytes} bytes");

    /// <remarks>The pieces refer to the changes' memory.</remarks>
    public static ReadOnlyMemory<byte>[] EncodeSlotChanges(IReadOnlyDictionary<int, ShareChange> changes, IReadOnlyList<ByteRange> reads)
    {
        const int Framing = 64;
        var length = (Framing * (reads.Count + 1L)) + changes.Values.Sum(change =>
            Framing + change.Writes.Sum(write => (long)Framing + write.Data.Length) + change.Tests.Sum(test => (long)Framing + test.Specimen.Length));
        if (length > Array.MaxLength)
        {
            throw new StorageServerException(StorageFailure.TooLarge, "The changes do not fit in one request.");
        }

        var message = new SplicedCbor();
        return message.Pieces(CborFields.EncodeMap(2, Write));

        void Write(CborWriter writer)
        {
            writer.Key("test-write-vectors").WriteByShare(changes, (writer, change) => WriteChange(writer, change, message));
            writer.Key("read-vector").WriteList(reads, static (writer, range) =>
            {
                writer.WriteStartMap(2);
                WriteRange(writer, range);
                writer.WriteEndMap();
            });
        }
    }

    /// <remarks>The result refers to the message's memory.</remarks>
    public static (Dictionary<int, ShareChange> Changes, List<ByteRange> Reads) ReadSlotChanges(CborReader reader)
    {
        var writesLeft = MaxWrites;
        var (changes, reads) = reader.Pair(
            "test-write-vectors",
            reader => reader.ByShare(reader => ReadChange(reader, ref writesLeft)),
            "read-vector",
            static reader => reader.List(MaxVectors, ReadRange));
        CheckNumbers(changes.Keys);
        return (changes, reads);
    }

    private static void WriteChange(CborWriter writer, ShareChange change, SplicedCbor message)
    {
        writer.WriteStartMap(3);
        writer.Key("test").WriteList(change.Tests, static (writer, test) =>
        {
            writer.WriteStartMap(3);
            WriteRange(writer, test.Range);
            writer.Key("specimen").WriteByteString(test.Specimen.Span);
            writer.WriteEndMap();
        });
        writer.Key("write").WriteList(change.Writes, (writer, write) =>
        {
            writer.WriteStartMap(2);
            writer.Key("offset").WriteInt64(write.Offset);
            message.WriteBytes(writer.Key("data"), write.Data);
            writer.WriteEndMap();
        });
        writer.Key("new-length");
        if (change.NewLength is { } length)
        {
            writer.WriteInt64(length);
        }
        else
        {
            writer.WriteNull();
        }

        writer.WriteEndMap();
    }

    private static void WriteRange(CborWriter writer, ByteRange range)
    {
        writer.Key("offset").WriteInt64(range.Offset);
        writer.Key("size").WriteInt64(range.Length);
    }

    private static ShareChange ReadChange(CborReader reader, ref int writesLeft)
    {
        var change = new ShareChange([], [], null);
        foreach (var key in reader.Fields("test", "write", "new-length"))
        {
            change = key switch
            {
                "test" => change with { Tests = reader.List(MaxVectors, ReadTest) },
                "write" => change with { Writes = reader.List(writesLeft, ReadWrite) },
                _ => change with { NewLength = ReadOptionalSize(reader) },
            };
        }

        writesLeft -= change.Writes.Count;
        return change;
    }

    private static long? ReadOptionalSize(CborReader reader)
    {
        if (reader.PeekState() != CborReaderState.Null)
        {
            return reader.Size();
        }

        reader.ReadNull();
        return null;
    }

    private static ShareTest ReadTest(CborReader reader)
    {
        var (offset, size, specimen) = (0L, 0L, ReadOnlyMemory<byte>.Empty);
        foreach (var key in reader.Fields("offset", "size", "specimen"))
        {
            (offset, size, specimen) = key switch
            {
                "offset" => (reader.Size(), size, specimen),
                "size" => (offset, reader.Size(), specimen),
                _ => (offset, size, reader.Bytes()),
            };
        }

        return new(Clamp(offset, size), specimen);
    }

    private static ShareWrite ReadWrite(CborReader reader)
    {
        var (offset, data) = reader.Pair("offset", CborFields.Size, "data", CborFields.Bytes);
        return offset <= long.MaxValue - data.Length ? new(offset, data) : throw new FormatException("a write ends past the largest offset");
    }

    private static ByteRange ReadRange(CborReader reader)
    {
        var (offset, size) = reader.Pair("offset", CborFields.Size, "size", CborFields.Size);
        return Clamp(offset, size);
    }

    private static ByteRange Clamp(long offset, long size) => new(offset, Math.Min(size, long.MaxValue - offset));

    private static void CheckNumbers(IEnumerable<int> shares)
    {
        if (shares.Any(share => share > ShareId.MaxNumber))
        {
            throw new FormatException($"a share number is at most {ShareId.MaxNumber}");
        }
    }
}
