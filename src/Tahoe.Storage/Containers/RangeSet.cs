using Tahoe.Core.Shares;

namespace Tahoe.Storage.Containers;

/// <summary>A set of offsets, kept as sorted ranges that do not touch.</summary>
internal sealed class RangeSet
{
    private readonly List<ByteRange> ranges = [];

    public int Count => ranges.Count;

    public void Add(ByteRange range)
    {
        if (range.Length == 0)
        {
            return;
        }

        var (start, end) = (range.Offset, range.End);
        var first = FirstReaching(start);
        var last = first;
        for (; last < ranges.Count && ranges[last].Offset <= end; last++)
        {
            (start, end) = (Math.Min(start, ranges[last].Offset), Math.Max(end, ranges[last].End));
        }

        ranges.RemoveRange(first, last - first);
        ranges.Insert(first, new(start, end - start));
    }

    public bool Contains(ByteRange range) =>
        range.Length == 0 || (FirstReaching(range.End) is var at && at < ranges.Count && ranges[at].Offset <= range.Offset);

    /// <summary>Whether adding the range would extend one that is there.</summary>
    public bool Touches(ByteRange range) => FirstReaching(range.Offset) is var at && at < ranges.Count && ranges[at].Offset <= range.End;

    /// <summary>The parts of a range that are not in the set, in order.</summary>
    public List<ByteRange> Gaps(ByteRange within)
    {
        List<ByteRange> gaps = [];
        var position = within.Offset;
        for (var at = FirstReaching(position); at < ranges.Count && ranges[at].Offset < within.End; at++)
        {
            if (ranges[at].Offset > position)
            {
                gaps.Add(new(position, ranges[at].Offset - position));
            }

            position = ranges[at].End;
        }

        if (position < within.End)
        {
            gaps.Add(new(position, within.End - position));
        }

        return gaps;
    }

    private int FirstReaching(long offset)
    {
        var (low, high) = (0, ranges.Count);
        while (low < high)
        {
            var middle = (low + high) / 2;
            (low, high) = ranges[middle].End < offset ? (middle + 1, high) : (low, middle);
        }

        return low;
    }
}
