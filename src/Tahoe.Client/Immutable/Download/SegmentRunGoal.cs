using Tahoe.Client.Reading;
using Tahoe.Client.Transfers;
using Tahoe.Core.ErasureCoding;
using Tahoe.Core.Hashing;
using Tahoe.Core.Immutable;

namespace Tahoe.Client.Immutable.Download;

/// <summary>For each of a few neighbouring segments, k verified blocks and the segment's own hash.</summary>
internal sealed class SegmentRunGoal(UriExtension file, long first, int count) : IShareGoal<ShareReader>, IDisposable
{
    private readonly Segmentation sizes = file.Segmentation;
    private readonly Lock gate = new();
    private readonly List<PooledBuffer> buffers = [];
    private readonly Dictionary<int, ReadOnlyMemory<byte>>[] blocks = [.. Enumerable.Range(0, count).Select(_ => new Dictionary<int, ReadOnlyMemory<byte>>())];
    private volatile Hash[]? segmentHashes;

    public int Missing
    {
        get
        {
            lock (gate)
            {
                return Math.Max(sizes.Needed - blocks.Min(found => found.Count), segmentHashes is null ? 1 : 0);
            }
        }
    }

    public string Shortfall =>
        blocks.Index().MinBy(segment => segment.Item.Count) is var (position, found) && found.Count < sizes.Needed
            ? $"Found {found.Count} of the {sizes.Needed} good shares needed for segment {first + position}."
            : $"No share has intact hashes for segment {first}.";

    public bool Wants(int shareNumber)
    {
        lock (gate)
        {
            return segmentHashes is null || Array.Exists(blocks, found => found.Count < sizes.Needed && !found.ContainsKey(shareNumber));
        }
    }

    public async Task AttemptAsync(ShareReader share, CancellationToken cancellation)
    {
        try
        {
            segmentHashes ??= await share.ReadSegmentHashesAsync(file, first, count, cancellation);
        }
        catch (ShareDamageException damage)
        {
            // Every share has the same segment hashes, so this one's blocks are still worth having.
            share.NoteFault(damage);
        }

        var buffer = new PooledBuffer(sizes.BlocksLength(first, count));
        lock (gate)
        {
            buffers.Add(buffer);
        }

        var read = await share.ReadBlocksAsync(file, first, count, buffer.Memory, cancellation);
        lock (gate)
        {
            foreach (var (block, found) in read.Zip(blocks))
            {
                if (!block.IsEmpty && found.Count < sizes.Needed)
                {
                    found.TryAdd(share.Number, block);
                }
            }
        }
    }

    /// <summary>Writes the run's ciphertext, with the last segment's padding, once the goal is met.</summary>
    /// <remarks>Without the check of each segment, an uploader could make different sets of shares read as different files.</remarks>
    public void Decode(Memory<byte> target)
    {
        var code = new ReedSolomon(sizes.Needed, sizes.Total);
        for (var position = 0; position < count; position++)
        {
            var segment = target.Slice(position * (int)sizes.SegmentSize, sizes.BlockLength(first + position) * sizes.Needed);
            code.Decode(blocks[position], segment);
            if (ChkHashes.Segment(segment.Span[..sizes.SegmentLength(first + position)]) != segmentHashes![position])
            {
                throw new MalformedFileException($"Segment {first + position} was encoded wrongly: its blocks pass their checks but do not add up to it.");
            }
        }
    }

    public void Dispose() => buffers.ForEach(buffer => buffer.Dispose());
}
