using Tahoe.Core.ErasureCoding;

namespace Tahoe.Core.Immutable;

/// <summary>How a file is cut into segments, and each segment into one block per share.</summary>
public sealed record Segmentation
{
    /// <summary>A segment must fit in memory several times over. Tahoe-LAFS has never defaulted to more than 1 MiB.</summary>
    public const int MaxSegmentSize = 64 << 20;

    /// <summary>Keeps every offset in a share, hash trees included, well within 64 bits.</summary>
    private const long MaxSegmentCount = 1L << 48;

    public Segmentation(long size, long segmentSize, int needed, int total)
    {
        if (!IsValid(size, segmentSize, needed, total))
        {
            throw new ArgumentException($"{size} bytes cannot be coded {needed}-of-{total} in segments of {segmentSize}.");
        }

        (Size, SegmentSize, Needed, Total) = (size, segmentSize, needed, total);
    }

    public long Size { get; }

    /// <summary>A multiple of <see cref="Needed"/>.</summary>
    public long SegmentSize { get; }

    public int Needed { get; }

    public int Total { get; }

    public long SegmentCount => (Size - 1) / SegmentSize + 1;

    public int BlockSize => (int)(SegmentSize / Needed);

    /// <summary>The bytes of all blocks of one share.</summary>
    public long ShareDataSize => (Size - 1) / Needed + 1;

    public static bool IsValid(long size, long segmentSize, long needed, long total) =>
        ReedSolomon.IsValid(needed, total)
        && size is > 0 and <= 1L << 62
        && segmentSize is > 0 and < MaxSegmentSize + ReedSolomon.MaxShares
        && segmentSize % needed == 0
        && size / segmentSize < MaxSegmentCount;

    /// <summary>A file smaller than the largest segment gets a segment of its own size.</summary>
    public static long ChooseSegmentSize(long size, long maxSegmentSize, int needed) => (Math.Min(size, maxSegmentSize) + needed - 1) / needed * needed;

    /// <summary>Without the padding that the last segment gets for coding.</summary>
    public int SegmentLength(long segment) => (int)Math.Min(SegmentSize, Size - segment * SegmentSize);

    public int BlockLength(long segment) => (SegmentLength(segment) + Needed - 1) / Needed;

    /// <summary>The bytes that each share holds for a run of segments.</summary>
    public int BlocksLength(long firstSegment, int count) => (count - 1) * BlockSize + BlockLength(firstSegment + count - 1);
}
