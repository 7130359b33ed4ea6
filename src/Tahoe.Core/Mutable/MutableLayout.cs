using System.Buffers.Binary;
using Tahoe.Core.Caps;
using Tahoe.Core.Hashing;
using Tahoe.Core.Shares;

namespace Tahoe.Core.Mutable;

/// <summary>Where the sections of a mutable share lie. The table of offsets follows the version and is not signed.</summary>
/// <remarks>
/// SDMF: public key, signature, proof, block tree, block, encrypted private key.
/// MDMF: encrypted private key, proof, signature, public key, a gap, salts and blocks, block tree.
/// </remarks>
public sealed record MutableLayout(
    MutableVersion Version, ByteRange PublicKey, ByteRange Signature, ByteRange Proof, ByteRange BlockTree, ByteRange Data, ByteRange PrivateKey)
{
    /// <summary>A share's public key, signature and proof lie within this many bytes of its start.</summary>
    public const int HeadLength = 4096;

    private const int SdmfHeaderLength = 107;
    private const int MdmfHeaderLength = 123;

    // Python Tahoe changes an MDMF share in place on the assumption that its data starts here.
    private const int MdmfDataOffset = 2167;

    public long Length => Math.Max(PrivateKey.End, BlockTree.End);

    public static MutableLayout For(MutableVersion version, SigningKey key)
    {
        var (proofLength, treeLength) = (HashTree.Depth(version.Total) * ShareProof.EntryLength, HashTree.NodeCount(version.SegmentCount) * Hash.Length);
        long end = version.Format == MutableFormat.Sdmf ? SdmfHeaderLength : MdmfHeaderLength;
        if (version.Format == MutableFormat.Sdmf)
        {
            return new(version, Next(key.PublicKey.Length), Next(key.SignatureLength), Next(proofLength), Next(treeLength), Next(version.ShareDataSize), Next(key.Encrypted.Length));
        }

        var (privateKey, proof, signature, publicKey) = (Next(key.Encrypted.Length), Next(proofLength), Next(key.SignatureLength), Next(key.PublicKey.Length));
        end = Math.Max(end, MdmfDataOffset);
        var data = Next(version.ShareDataSize);
        return new(version, publicKey, signature, proof, Next(treeLength), data, privateKey);

        ByteRange Next(long length) => new((end += length) - length, length);
    }

    /// <returns>Null unless the header is well formed, and the public key, signature and proof lie within <paramref name="head"/>.</returns>
    public static MutableLayout? Parse(ReadOnlySpan<byte> head)
    {
        if (head.Length < MdmfHeaderLength || MutableVersion.Parse(head) is not { } version)
        {
            return null;
        }

        var isSdmf = version.Format == MutableFormat.Sdmf;
        List<long> starts = [isSdmf ? SdmfHeaderLength : MdmfHeaderLength];
        for (var table = head[version.PackedLength..(int)starts[0]]; !table.IsEmpty;)
        {
            var isShort = isSdmf && starts.Count <= 4;
            starts.Add(isShort ? BinaryPrimitives.ReadUInt32BigEndian(table) : BinaryPrimitives.ReadInt64BigEndian(table));
            table = table[(isShort ? sizeof(uint) : sizeof(long))..];
        }

        var layout = isSdmf
            ? new MutableLayout(version, Section(0), Section(1), Section(2), Section(3), Section(4), Section(5))
            : new MutableLayout(version, Section(4), Section(3), Section(2), Section(7), Section(6), Section(1));
        return starts.SequenceEqual(starts.Order())
            && starts[^1] < 1L << 60
            && Math.Max(layout.PublicKey.End, layout.Proof.End) <= Math.Min(head.Length, HeadLength)
            && layout.PrivateKey.Length <= HeadLength
            ? layout
            : null;

        ByteRange Section(int number) => new(starts[number], starts[number + 1] - starts[number]);
    }

    public static Span<byte> Slice(Span<byte> share, ByteRange section) => share.Slice((int)section.Offset, (int)section.Length);

    public static ReadOnlySpan<byte> Slice(ReadOnlySpan<byte> share, ByteRange section) => share.Slice((int)section.Offset, (int)section.Length);

    /// <summary>The version and the table of offsets.</summary>
    public byte[] PackHeader()
    {
        var isSdmf = Version.Format == MutableFormat.Sdmf;
        long[] starts = isSdmf
            ? [Signature.Offset, Proof.Offset, BlockTree.Offset, Data.Offset, PrivateKey.Offset, Length]
            : [PrivateKey.Offset, Proof.Offset, Signature.Offset, PublicKey.Offset, PublicKey.End, Data.Offset, BlockTree.Offset, Length];
        List<byte> header = [.. Version.Pack()];
        Span<byte> field = stackalloc byte[sizeof(long)];
        foreach (var (position, start) in starts.Index())
        {
            BinaryPrimitives.WriteInt64BigEndian(field, start);
            header.AddRange(isSdmf && position < 4 ? field[sizeof(uint)..] : field);
        }

        return [.. header];
    }
}
