using System.Buffers.Binary;
using Tahoe.Core.Caps;
using Tahoe.Core.Ciphers;
using Tahoe.Core.Hashing;
using Tahoe.Core.Secrets;

namespace Tahoe.Core.Mutable;

/// <summary>The keys and hashes of mutable files, each under its own tag.</summary>
public static class MutableHashes
{
    /// <summary>The root of the block tree of an empty file.</summary>
    public static Hash NoBlocks { get; } = HashTree.Padding(0);

    /// <summary>Each segment is encrypted from counter zero, under a key of its own.</summary>
    public static Secret SegmentKey(MutableReadCap cap, UInt128 salt)
    {
        Span<byte> saltBytes = stackalloc byte[MutableVersion.SaltLength];
        BinaryPrimitives.WriteUInt128BigEndian(saltBytes, salt);
        return KeyFrom(TaggedHasher.OfPair("allmydata_mutable_readkey_to_datakey_v1"u8, saltBytes, cap.ReadKey.Bytes));
    }

    /// <summary>What lets a writer change the file's shares on one server, and on no other.</summary>
    public static Secret WriteEnabler(MutableWriteCap cap, ReadOnlySpan<byte> tubId)
    {
        var master = TaggedHasher.Of("allmydata_mutable_writekey_to_write_enabler_master_v1"u8, cap.WriteKey.Bytes);
        var enabler = TaggedHasher.OfPair("allmydata_mutable_write_enabler_master_and_nodeid_to_write_enabler_v1"u8, master.Bytes, tubId);
        return new(enabler.Bytes);
    }

    public static Hash Fingerprint(ReadOnlySpan<byte> publicKey) => TaggedHasher.Of("allmydata_mutable_pubkey_to_fingerprint_v1"u8, publicKey);

    internal static Secret WriteKey(ReadOnlySpan<byte> privateKey) => KeyFrom(TaggedHasher.Of("allmydata_mutable_privkey_to_writekey_v1"u8, privateKey));

    private static Secret KeyFrom(Hash hash) => new(hash.Bytes[..AesCtr.KeyLength]);
}
