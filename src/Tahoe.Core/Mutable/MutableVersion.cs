using System.Buffers.Binary;
using Tahoe.Core.Caps;
using Tahoe.Core.ErasureCoding;
using Tahoe.Core.Hashing;

namespace Tahoe.Core.Mutable;

/// <summary>What a writer signs. Equal versions of a file have equal contents.</summary>
/// <param name="Root">Of the tree over all shares, from which every other check follows.</param>
/// <param name="Salt">SDMF's only salt. MDMF keeps one before each block instead, and this is zero.</param>
public sealed record MutableVersion(MutableFormat Format, ulong Sequence, Hash Root, UInt128 Salt, int Needed, int Total, long SegmentSize, long Size)
{
    public const int SaltLength = 16;

    /// <summary>N is stored in one byte.</summary>
    public const int MaxShares = 255;

    /// <summary>A segment must fit in memory, and an SDMF file is a single one.</summary>
    public const int MaxSegmentSize = 1 << 30;

    private const int MdmfSegmentSize = 128 * 1024;

    /// <summary>Oldest first. Every client breaks a tie the same way, so all read the same one of two rivals.</summary>
    public static IComparer<MutableVersion> Order { get; } = Comparer<MutableVersion>.Create((left, right) => left.Pack().AsSpan(1).SequenceCompareTo(right.Pack().AsSpan(1)));

    public long SegmentCount => Size == 0 ? 0 : (Size - 1) / SegmentSize + 1;

    /// <summary>The bytes that precede each block in a share, and are hashed with it.</summary>
    public int BlockSaltLength => Format == MutableFormat.Mdmf ? SaltLength : 0;

    /// <summary>The bytes of all salts and blocks of one share.</summary>
    public long ShareDataSize => (Size + Needed - 1) / Needed + SegmentCount * BlockSaltLength;

    internal int PackedLength => Format == MutableFormat.Sdmf ? 75 : 59;

    /// <summary>The shape of a new version, which has no sequence number, root or salt yet.</summary>
    public static MutableVersion Draft(MutableFormat format, int needed, int total, long size) =>
        new(format, 0, default, 0, needed, total, ((format == MutableFormat.Sdmf ? size : MdmfSegmentSize) + needed - 1) / needed * needed, size);

    /// <summary>Without the padding that the last segment gets for coding.</summary>
    public int SegmentLength(long segment) => (int)Math.Min(SegmentSize, Size - segment * SegmentSize);

    public int BlockLength(long segment) => (SegmentLength(segment) + Needed - 1) / Needed;

    /// <summary>Where a segment's salt and block start within a share's data. Past the last segment, its end.</summary>
    public long BlockOffset(long segment) => Math.Min(segment * (SegmentSize / Needed + BlockSaltLength), ShareDataSize);

    /// <summary>The signed bytes, with which every share starts.</summary>
    public byte[] Pack()
    {
        var (packed, root) = (new byte[PackedLength], Root);
        packed[0] = Format == MutableFormat.Sdmf ? (byte)0 : (byte)1;
        BinaryPrimitives.WriteUInt64BigEndian(packed.AsSpan(1), Sequence);
        root.Bytes.CopyTo(packed.AsSpan(9));
        if (Format == MutableFormat.Sdmf)
        {
            BinaryPrimitives.WriteUInt128BigEndian(packed.AsSpan(41), Salt);
        }

        (packed[^18], packed[^17]) = (checked((byte)Needed), checked((byte)Total));
        BinaryPrimitives.WriteInt64BigEndian(packed.AsSpan(^16), SegmentSize);
        BinaryPrimitives.WriteInt64BigEndian(packed.AsSpan(^8), Size);
        return packed;
    }

    /// <summary>The short name that Python Tahoe's reports use too.</summary>
    public override string ToString() => $"seq{Sequence}-{Root.ToString()[..4]}";

    internal static MutableVersion? Parse(ReadOnlySpan<byte> share)
    {
        if (share.Length < 75 || share[0] > 1)
        {
            return null;
        }

        var isSdmf = share[0] == 0;
        var sizes = share[(isSdmf ? 57 : 41)..];
        var version = new MutableVersion(
            isSdmf ? MutableFormat.Sdmf : MutableFormat.Mdmf,
            BinaryPrimitives.ReadUInt64BigEndian(share[1..]),
            new(share[9..41]),
            isSdmf ? BinaryPrimitives.ReadUInt128BigEndian(share[41..]) : 0,
            sizes[0],
            sizes[1],
            BinaryPrimitives.ReadInt64BigEndian(sizes[2..]),
            BinaryPrimitives.ReadInt64BigEndian(sizes[10..]));
        return ReedSolomon.IsValid(version.Needed, version.Total)
            && version is { Size: >= 0 and <= 1L << 48, SegmentSize: >= 0 and < MaxSegmentSize + MaxShares }
            && version.SegmentSize % version.Needed == 0
            && version.SegmentSize >= (isSdmf ? version.Size : Math.Min(version.Size, 1))
            ? version
            : null;
    }
}
