using System.Formats.Cbor;
using System.Text;
using Tahoe.Core.Shares;

namespace Tahoe.Network.HttpStorage;

/// <summary>The pieces that the protocol's messages are made of.</summary>
/// <remarks>Reading follows a closed schema and never skips a value, so a message cannot nest deeper than its schema.</remarks>
internal static class CborFields
{
    public const int MaxShares = ShareId.MaxNumber + 1;
    private const CborTag SetTag = (CborTag)258;

    /// <param name="blame">The failure to report if the message breaks its schema.</param>
    public static T Decode<T>(ReadOnlyMemory<byte> message, Func<CborReader, T> read, StorageFailure blame)
    {
        try
        {
            var reader = new CborReader(message, CborConformanceMode.Lax);
            var value = read(reader);
            return reader.BytesRemaining == 0 ? value : throw new FormatException("bytes follow it");
        }
        catch (Exception error) when (error is FormatException or CborContentException or InvalidOperationException or OverflowException)
        {
            var detail = error is FormatException ? error.Message : "it is cut short or holds a value of the wrong type";
            throw new StorageServerException(blame, $"A CBOR message breaks the protocol: {detail}.");
        }
    }

    /// <summary>Reads a map that has each of <paramref name="keys"/> once and no others, and yields at each value.</summary>
    public static IEnumerable<string> Fields(this CborReader reader, params string[] keys)
    {
        var seen = 0;
        reader.ReadStartMap();
        while (reader.PeekState() != CborReaderState.EndMap)
        {
            var key = reader.PeekState() == CborReaderState.ByteString ? Encoding.UTF8.GetString(reader.Bytes().Span) : reader.ReadTextString();
            var position = Array.IndexOf(keys, key);
            if (position < 0 || (seen & (1 << position)) != 0)
            {
                throw WrongKeys(keys);
            }

            seen |= 1 << position;
            yield return key;
        }

        reader.ReadEndMap();
        if (seen != (1 << keys.Length) - 1)
        {
            throw WrongKeys(keys);
        }
    }

    /// <summary>Reads a map of two fields, in either order.</summary>
    public static (TFirst, TSecond) Pair<TFirst, TSecond>(
        this CborReader reader, string firstKey, Func<CborReader, TFirst> first, string secondKey, Func<CborReader, TSecond> second)
    {
        (TFirst, TSecond) pair = default;
        foreach (var key in reader.Fields(firstKey, secondKey))
        {
            pair = key == firstKey ? (first(reader), pair.Item2) : (pair.Item1, second(reader));
        }

        return pair;
    }

    public static T Single<T>(this CborReader reader, string key, Func<CborReader, T> read) => reader.Fields(key).Select(_ => read(reader)).ToList()[0];

    public static List<T> List<T>(this CborReader reader, int limit, Func<CborReader, T> read)
    {
        var items = new List<T>();
        reader.ReadStartArray();
        while (reader.PeekState() != CborReaderState.EndArray)
        {
            items.Add(items.Count < limit ? read(reader) : throw new FormatException("a list is too long"));
        }

        reader.ReadEndArray();
        return items;
    }

    public static Dictionary<int, T> ByShare<T>(this CborReader reader, Func<CborReader, T> read)
    {
        var items = new Dictionary<int, T>();
        reader.ReadStartMap();
        while (reader.PeekState() != CborReaderState.EndMap)
        {
            if (items.Count == MaxShares || !items.TryAdd(reader.ReadShareNumber(), read(reader)))
            {
                throw new FormatException("a map repeats a share or has too many");
            }
        }

        reader.ReadEndMap();
        return items;
    }

    public static HashSet<int> ShareSet(this CborReader reader) =>
        reader.ReadTag() == SetTag ? [.. reader.List(MaxShares, ReadShareNumber)] : throw new FormatException("a set needs tag 258");

    /// <summary>Nothing is larger than <see cref="long.MaxValue"/> bytes, so larger numbers mean the same as it.</summary>
    public static long Size(this CborReader reader) => (long)Math.Min(reader.ReadUInt64(), long.MaxValue);

    /// <summary>Refers to the message's own memory where it can.</summary>
    public static ReadOnlyMemory<byte> Bytes(this CborReader reader) =>
        reader.PeekState() == CborReaderState.ByteString ? reader.ReadDefiniteLengthByteString() : reader.ReadByteString();

    public static CborWriter Key(this CborWriter writer, string key)
    {
        writer.WriteTextString(key);
        return writer;
    }

    public static void WriteList<T>(this CborWriter writer, IReadOnlyCollection<T> items, Action<CborWriter, T> write)
    {
        writer.WriteStartArray(items.Count);
        foreach (var item in items)
        {
            write(writer, item);
        }

        writer.WriteEndArray();
    }

    public static void WriteByShare<T>(this CborWriter writer, IReadOnlyDictionary<int, T> items, Action<CborWriter, T> write)
    {
        writer.WriteStartMap(items.Count);
        foreach (var (share, item) in items)
        {
            writer.WriteInt32(share);
            write(writer, item);
        }

        writer.WriteEndMap();
    }

    public static void WriteShareSet(this CborWriter writer, IReadOnlySet<int> shares)
    {
        writer.WriteTag(SetTag);
        writer.WriteList(shares, static (writer, share) => writer.WriteInt32(share));
    }

    public static byte[] EncodeMap(int fields, Action<CborWriter> write, int capacity = 256)
    {
        var writer = new CborWriter(CborConformanceMode.Lax, initialCapacity: capacity);
        writer.WriteStartMap(fields);
        write(writer);
        writer.WriteEndMap();
        return writer.Encode();
    }

    private static int ReadShareNumber(this CborReader reader) => (int)Math.Min(reader.ReadUInt64(), int.MaxValue);

    private static FormatException WrongKeys(string[] keys) => new($"a map needs exactly the keys {string.Join(", ", keys)}");
}
