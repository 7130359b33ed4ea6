using System.Globalization;
using System.Text;
using Tahoe.Core.Hashing;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Core.Text;

namespace Tahoe.Core.Immutable;

/// <summary>The hashes of immutable files, each under its own tag.</summary>
public static class ChkHashes
{
    private static ReadOnlySpan<byte> BlockTag => "allmydata_encoded_subshare_v1"u8;

    /// <summary>Mutable files hash their blocks the same way.</summary>
    public static Hash Block(ReadOnlySpan<byte> block) => TaggedHasher.Of(BlockTag, block);

    /// <summary>The <see cref="Block"/> hash of each, several at a time where the processor can.</summary>
    public static Hash[] Blocks(ReadOnlySpan<ReadOnlyMemory<byte>> blocks) => TaggedHasher.OfEach(BlockTag, blocks);

    public static Hash Segment(ReadOnlySpan<byte> ciphertext) => TaggedHasher.Of("allmydata_crypttext_segment_v1"u8, ciphertext);

    public static Hash Extension(ReadOnlySpan<byte> block) => TaggedHasher.Of("allmydata_uri_extension_v1"u8, block);

    public static TaggedHasher StartCiphertext() => new("allmydata_crypttext_v1"u8);

    /// <summary>The first 16 bytes of this hash of the plaintext are the file's key.</summary>
    /// <remarks>The encoding is hashed in, so that two encodings of one file never share a storage index.</remarks>
    public static TaggedHasher StartConvergentKey(Secret convergence, int needed, int total, long segmentSize)
    {
        var encoding = Encoding.ASCII.GetBytes(string.Create(CultureInfo.InvariantCulture, $"{needed},{total},{segmentSize}"));
        return new([.. "allmydata_immutable_content_to_key_with_added_secret_v1+"u8, .. Netstring.Encode(convergence.Bytes), .. Netstring.Encode(encoding)]);
    }

    public static StorageIndex StorageIndexOf(Secret key)
    {
        var hash = TaggedHasher.Of("allmydata_immutable_key_to_storage_index_v1"u8, key.Bytes);
        return StorageIndex.FromBytes(hash.Bytes[..StorageIndex.Length]);
    }
}
