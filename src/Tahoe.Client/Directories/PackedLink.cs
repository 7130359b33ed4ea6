using System.Buffers;
using System.Security.Cryptography;
using System.Text;
using System.Text.Unicode;
using Tahoe.Core.Ciphers;
using Tahoe.Core.Hashing;
using Tahoe.Core.Secrets;
using Tahoe.Core.Text;

namespace Tahoe.Client.Directories;

/// <summary>A link as stored: a netstring around four more, for the name, read cap, sealed write cap and metadata.</summary>
/// <param name="Name">In NFC and UTF-8, whose byte order is the order of links.</param>
internal readonly record struct PackedLink(ReadOnlyMemory<byte> Name, ReadOnlyMemory<byte> Bytes)
{
    private const int SaltLength = 16, MacLength = 32;

    /// <summary>Finds where the first link of a table ends, and its name. The rest waits for <see cref="Unpack"/>.</summary>
    public static PackedLink First(ReadOnlyMemory<byte> table, bool immutable)
    {
        var fields = new Fields(table.Span);
        if (!Utf8.IsValid(fields.Name) || (immutable && !fields.SealedWrite.IsEmpty))
        {
            throw Malformed();
        }

        return new(ChildName.Normalize(Within(table, fields.Name)), table[..fields.Length]);
    }

    /// <param name="writeKey">The directory's. Null if it is immutable.</param>
    public static PackedLink Pack(Link link, Secret? writeKey)
    {
        var name = ChildName.ToUtf8(link.Name);
        var target = writeKey is null ? link.Target.Frozen(link.Name) : link.Target;
        var fields = new ArrayBufferWriter<byte>(512);
        Netstring.Write(fields, name);
        Netstring.Write(fields, Encoding.UTF8.GetBytes(target.StoredReadText(immutable: writeKey is null)));
        Netstring.Write(fields, writeKey is null ? [] : Seal(Encoding.UTF8.GetBytes(target.WriteText ?? ""), writeKey));
        Netstring.Write(fields, link.Metadata.Json.Span);
        return new(name, Netstring.Encode(fields.WrittenSpan));
    }

    public static int CompareNames(PackedLink left, PackedLink right) => left.Name.Span.SequenceCompareTo(right.Name.Span);

    /// <param name="writeKey">The directory's. Without it, the link has no write cap.</param>
    /// <exception cref="DirectoryException">Its caps are not allowed in such a directory.</exception>
    public Link Unpack(Secret? writeKey, bool immutable)
    {
        var fields = new Fields(Bytes.Span);
        var name = Encoding.UTF8.GetString(Name.Span);
        var write = writeKey is null ? null : Unseal(fields.SealedWrite, writeKey);
        var target = LinkTarget.Parse(name, write, CapText(fields.Read));
        return new(name, immutable ? target.Frozen(name) : writeKey is null ? target.ReadOnly : target, new(Within(Bytes, fields.Metadata)));
    }

    // Writers may pad caps with spaces, to hide their length.
    private static string CapText(ReadOnlySpan<byte> bytes) => Encoding.UTF8.GetString(bytes.TrimEnd((byte)' '));

    private static byte[] Seal(byte[] cap, Secret writeKey)
    {
        var hash = TaggedHasher.Of("allmydata_dirnode_child_rwcap_to_salt_v1"u8, cap);
        var salt = hash.Bytes[..SaltLength];
        var key = KeyFor(salt, writeKey);
        if (cap.Length > 0)
        {
            AesCtr.Transform(key, 0, cap);
        }

        // Nothing checks this code any more. It is not HMAC, which would pad the key.
        var inner = SHA256.HashData([.. Masked(key, 0x36), .. salt, .. cap]);
        return [.. salt, .. cap, .. SHA256.HashData([.. Masked(key, 0x5c), .. inner])];
    }

    private static string? Unseal(ReadOnlySpan<byte> sealedCap, Secret writeKey)
    {
        if (sealedCap.Length <= SaltLength + MacLength)
        {
            return null;
        }

        var cap = sealedCap[SaltLength..^MacLength].ToArray();
        AesCtr.Transform(KeyFor(sealedCap[..SaltLength], writeKey), 0, cap);
        return CapText(cap);
    }

    private static Secret KeyFor(ReadOnlySpan<byte> salt, Secret writeKey)
    {
        var hash = TaggedHasher.OfPair("allmydata_mutable_writekey_and_salt_to_dirnode_child_capkey_v1"u8, salt, writeKey.Bytes);
        return new(hash.Bytes[..AesCtr.KeyLength]);
    }

    private static byte[] Masked(Secret key, byte mask) => Array.ConvertAll(key.Bytes.ToArray(), value => (byte)(value ^ mask));

    private static ReadOnlyMemory<byte> Within(ReadOnlyMemory<byte> whole, ReadOnlySpan<byte> part) =>
        whole.Span.Overlaps(part, out var offset) ? whole.Slice(offset, part.Length) : default;

    private static MalformedFileException Malformed() => new("The file that this directory cap names is not a valid directory.");

    private readonly ref struct Fields
    {
        public readonly ReadOnlySpan<byte> Name, Read, SealedWrite, Metadata;
        public readonly int Length;

        public Fields(ReadOnlySpan<byte> table)
        {
            var rest = table;
            if (!Netstring.TryRead(ref rest, out var link)
                || !Netstring.TryRead(ref link, out Name)
                || !Netstring.TryRead(ref link, out Read)
                || !Netstring.TryRead(ref link, out SealedWrite)
                || !Netstring.TryRead(ref link, out Metadata))
            {
                throw Malformed();
            }

            Length = table.Length - rest.Length;
        }
    }
}
