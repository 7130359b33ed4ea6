using Tahoe.Client.Directories;
using Tahoe.Core.Caps;

namespace Tahoe.Client.Traversal;

/// <summary>Totals over the objects of a walk so far. The sizes of mutable files are not fetched.</summary>
public sealed class TreeStatistics
{
    private readonly long[] filesBySize = new long[SizeLimits.Length];

    public long ImmutableFiles { get; private set; }

    public long MutableFiles { get; private set; }

    public long LiteralFiles { get; private set; }

    public long Directories { get; private set; }

    public long Unknown { get; private set; }

    public long ImmutableBytes { get; private set; }

    public long LiteralBytes { get; private set; }

    public long DirectoryBytes { get; private set; }

    public long LargestDirectoryBytes { get; private set; }

    public long MostChildren { get; private set; }

    public long LargestImmutableBytes { get; private set; }

    /// <summary>Immutable and literal files by size, in two classes to each power of ten. Empty classes are left out.</summary>
    public IEnumerable<(long Smallest, long Largest, long Count)> Histogram => filesBySize
        .Select((count, position) => (position == 0 ? 0 : SizeLimits[position - 1] + 1, SizeLimits[position], count))
        .Where(sizeClass => sizeClass.count > 0);

    // 0, 3, 10, 31, 100, 316 and so on.
    private static long[] SizeLimits { get; } = [0, .. Enumerable.Range(1, 37).Select(step => (long)Math.Pow(Math.Sqrt(10), step)), long.MaxValue];

    internal void Add(LinkTarget target)
    {
        switch (target.Cap)
        {
            case null:
                Unknown++;
                break;
            case DirectoryCap:
                Directories++;
                break;
            case LiteralCap { Data.Length: var size }:
                (LiteralFiles, LiteralBytes) = (LiteralFiles + 1, LiteralBytes + size);
                Classify(size);
                break;
            case ChkCap { Size: var size }:
                (ImmutableFiles, ImmutableBytes, LargestImmutableBytes) = (ImmutableFiles + 1, ImmutableBytes + size, Math.Max(LargestImmutableBytes, size));
                Classify(size);
                break;
            default:
                MutableFiles++;
                break;
        }
    }

    internal void AddTable(int size, int children) =>
        (DirectoryBytes, LargestDirectoryBytes, MostChildren) = (DirectoryBytes + size, Math.Max(LargestDirectoryBytes, size), Math.Max(MostChildren, children));

    private void Classify(long size) => filesBySize[Array.FindIndex(SizeLimits, limit => size <= limit)]++;
}
