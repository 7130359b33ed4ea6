using System.Buffers.Binary;
using System.Diagnostics.CodeAnalysis;
using Tahoe.Core.Hashing;

namespace Tahoe.Core.Immutable;

/// <summary>The header of an immutable share: a version, two sizes, and where each section starts.</summary>
/// <param name="Version">1 has 4-byte fields and 2 has 8-byte ones, all big-endian.</param>
/// <param name="UnusedTreeOffset">Once a tree over the plaintext, now zeros.</param>
/// <param name="ProofOffset">The share's path in the share tree: see <see cref="ShareProof"/>.</param>
/// <param name="ExtensionOffset">A length field, then the <see cref="UriExtension"/>, which ends the share.</param>
public sealed record ShareLayout(
    int Version,
    long BlockSize,
    long DataSize,
    long DataOffset,
    long UnusedTreeOffset,
    long SegmentTreeOffset,
    long BlockTreeOffset,
    long ProofOffset,
    long ExtensionOffset)
{
    public const int MaxHeaderLength = sizeof(uint) + FieldCount * sizeof(ulong);

    private const int FieldCount = 8;

    public int FieldLength => FieldLengthOf(Version);

    public int HeaderLength => HeaderLengthOf(Version);

    /// <summary>Version 1, which every reader knows, unless an offset needs more than 32 bits.</summary>
    public static ShareLayout For(Segmentation file) => For(file, 1) is { ExtensionOffset: <= uint.MaxValue } narrow ? narrow : For(file, 2);

    public static ShareLayout For(Segmentation file, int version)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(version is 1 or 2, true);
        var treeLength = HashTree.NodeCount(file.SegmentCount) * Hash.Length;
        var trees = HeaderLengthOf(version) + file.ShareDataSize;
        var proof = trees + 3 * treeLength;
        return new(
            version, file.BlockSize, file.ShareDataSize, HeaderLengthOf(version),
            trees, trees + treeLength, trees + 2 * treeLength, proof, proof + ShareProof.LengthFor(file.Total));
    }

    /// <summary>No hash covers the header: it only says where to look for what the hashes then check.</summary>
    public static bool TryParse(ReadOnlySpan<byte> header, [NotNullWhen(true)] out ShareLayout? layout)
    {
        layout = null;
        if (!BinaryPrimitives.TryReadInt32BigEndian(header, out var version) || version is not (1 or 2) || header.Length < HeaderLengthOf(version))
        {
            return false;
        }

        Span<long> fields = stackalloc long[FieldCount];
        for (var field = 0; field < FieldCount; field++)
        {
            fields[field] = ReadField(version, header[(sizeof(uint) + field * FieldLengthOf(version))..]);
        }

        layout = new(version, fields[0], fields[1], fields[2], fields[3], fields[4], fields[5], fields[6], fields[7]);
        var inOrder = layout.DataOffset >= layout.HeaderLength
            && layout.SegmentTreeOffset >= layout.DataOffset
            && layout.BlockTreeOffset >= layout.SegmentTreeOffset
            && layout.ProofOffset >= layout.BlockTreeOffset
            && layout.ExtensionOffset >= layout.ProofOffset
            && layout.ExtensionOffset <= long.MaxValue - int.MaxValue;
        layout = inOrder ? layout : null;
        return inOrder;
    }

    public long ShareLength(int extensionLength) => ExtensionOffset + FieldLength + extensionLength;

    public void WriteHeader(Span<byte> target)
    {
        BinaryPrimitives.WriteInt32BigEndian(target, Version);
        ReadOnlySpan<long> fields = [BlockSize, DataSize, DataOffset, UnusedTreeOffset, SegmentTreeOffset, BlockTreeOffset, ProofOffset, ExtensionOffset];
        for (var field = 0; field < FieldCount; field++)
        {
            WriteField(target[(sizeof(uint) + field * FieldLength)..], fields[field]);
        }
    }

    /// <summary>The extension block with its length in front, as it stands at <see cref="ExtensionOffset"/>.</summary>
    public byte[] FrameExtension(ReadOnlySpan<byte> extension)
    {
        byte[] framed = [.. new byte[FieldLength], .. extension];
        WriteField(framed, extension.Length);
        return framed;
    }

    public bool TryUnframeExtension(ReadOnlySpan<byte> framed, out ReadOnlySpan<byte> extension)
    {
        var length = framed.Length >= FieldLength ? ReadField(Version, framed) : -1;
        var whole = length >= 0 && length <= framed.Length - FieldLength;
        extension = whole ? framed.Slice(FieldLength, (int)length) : default;
        return whole;
    }

    private static int FieldLengthOf(int version) => version == 1 ? sizeof(uint) : sizeof(ulong);

    private static int HeaderLengthOf(int version) => sizeof(uint) + FieldCount * FieldLengthOf(version);

    private static long ReadField(int version, ReadOnlySpan<byte> source) =>
        version == 1 ? BinaryPrimitives.ReadUInt32BigEndian(source) : BinaryPrimitives.ReadInt64BigEndian(source);

    private void WriteField(Span<byte> target, long value)
    {
        if (Version == 1)
        {
            BinaryPrimitives.WriteUInt32BigEndian(target, checked((uint)value));
        }
        else
        {
            BinaryPrimitives.WriteInt64BigEndian(target, value);
        }
    }
}
