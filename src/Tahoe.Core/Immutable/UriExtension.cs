using System.Buffers;
using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Text;
using Tahoe.Core.Hashing;
using Tahoe.Core.Text;

namespace Tahoe.Core.Immutable;

/// <summary>The URI extension block: what did not fit in the cap. Every share holds a copy, and the cap holds its hash.</summary>
/// <param name="CiphertextHash">Of the whole ciphertext. No reader needs it, so a block may lack it.</param>
/// <param name="SegmentRoot">The root of the tree over the ciphertext's segments.</param>
/// <param name="ShareRoot">The root of the tree over the roots of the shares' block trees.</param>
public sealed record UriExtension(Segmentation Segmentation, Hash? CiphertextHash, Hash SegmentRoot, Hash ShareRoot)
{
    /// <summary>Real blocks are about 400 bytes, and Python Tahoe's verifier stops at the same figure.</summary>
    public const int MaxLength = 2000;

    /// <summary>Hashes have a fixed width, so the length is known before the file is encoded.</summary>
    public static int LengthFor(Segmentation segmentation) => new UriExtension(segmentation, default(Hash), default, default).Pack().Length;

    /// <summary>Fields that this program does not know are skipped, and those that repeat others are checked against them.</summary>
    public static bool TryParse(ReadOnlySpan<byte> block, [NotNullWhen(true)] out UriExtension? extension)
    {
        extension = null;
        var fields = new Dictionary<string, byte[]>();
        while (!block.IsEmpty)
        {
            var colon = block.IndexOf((byte)':');
            var name = Encoding.Latin1.GetString(block[..Math.Max(colon, 0)]);
            block = block[(colon + 1)..];
            if (colon < 0 || !Netstring.TryRead(ref block, out var value) || !fields.TryAdd(name, value.ToArray()))
            {
                return false;
            }
        }

        var (size, segmentSize, needed, total) = (Number("size"), Number("segment_size"), Number("needed_shares"), Number("total_shares"));
        if (!Segmentation.IsValid(size, segmentSize, needed, total)
            || HashIn("crypttext_root_hash") is not { } segmentRoot
            || HashIn("share_root_hash") is not { } shareRoot
            || (fields.TryGetValue("codec_name", out var codec) && !codec.AsSpan().SequenceEqual("crs"u8)))
        {
            return false;
        }

        var segmentation = new Segmentation(size, segmentSize, (int)needed, (int)total);
        if (fields.ContainsKey("num_segments") && Number("num_segments") != segmentation.SegmentCount)
        {
            return false;
        }

        extension = new(segmentation, HashIn("crypttext_hash"), segmentRoot, shareRoot);
        return true;

        long Number(string name) =>
            fields.TryGetValue(name, out var digits) && long.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out var number) ? number : -1;

        Hash? HashIn(string name) => fields.TryGetValue(name, out var bytes) && bytes.Length == Hash.Length ? new Hash(bytes) : null;
    }

    public byte[] Pack()
    {
        var (file, output) = (Segmentation, new ArrayBufferWriter<byte>(512));
        var paddedTail = file.BlockLength(file.SegmentCount - 1) * file.Needed;

        // The cap's hash covers these bytes, so the fields must stay sorted by name.
        Text("codec_name", $"crs");
        Text("codec_params", $"{file.SegmentSize}-{file.Needed}-{file.Total}");
        if (CiphertextHash is { } ciphertextHash)
        {
            Digest("crypttext_hash", ciphertextHash);
        }

        Digest("crypttext_root_hash", SegmentRoot);
        Text("needed_shares", $"{file.Needed}");
        Text("num_segments", $"{file.SegmentCount}");
        Text("segment_size", $"{file.SegmentSize}");
        Digest("share_root_hash", ShareRoot);
        Text("size", $"{file.Size}");
        Text("tail_codec_params", $"{paddedTail}-{file.Needed}-{file.Total}");
        Text("total_shares", $"{file.Total}");
        return output.WrittenSpan.ToArray();

        void Text(string name, FormattableString value) => Field(name, Encoding.ASCII.GetBytes(FormattableString.Invariant(value)));

        void Digest(string name, Hash hash) => Field(name, hash.Bytes);

        void Field(string name, ReadOnlySpan<byte> value)
        {
            output.Write(Encoding.ASCII.GetBytes(name + ":"));
            Netstring.Write(output, value);
        }
    }
}
