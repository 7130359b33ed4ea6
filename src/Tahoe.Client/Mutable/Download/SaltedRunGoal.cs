using System.Buffers.Binary;
using System.Collections.Concurrent;
using Tahoe.Client.Reading;
using Tahoe.Client.Transfers;
using Tahoe.Core.ErasureCoding;
using Tahoe.Core.Mutable;

namespace Tahoe.Client.Mutable.Download;

/// <summary>For each of a few neighbouring segments of one version, k verified blocks with their salt.</summary>
internal sealed class SaltedRunGoal(MutableVersion version, long first, int count) : IShareGoal<MutableShare>, IDisposable
{
    private readonly ConcurrentQueue<(int Number, ReadOnlyMemory<byte>[] Blocks)> reads = new();
    private readonly ConcurrentQueue<PooledBuffer> buffers = new();

    public int Missing => version.Needed - Enumerable.Range(0, count).Min(position => BlocksOf(position).Count);

    public string Shortfall => $"Found {version.Needed - Missing} of the {version.Needed} good shares needed for segment "
        + $"{first + Enumerable.Range(0, count).MinBy(position => BlocksOf(position).Count)} of version {version}.";

    public bool Wants(int shareNumber) =>
        Enumerable.Range(0, count).Select(BlocksOf).Any(found => found.Count < version.Needed && !found.ContainsKey(shareNumber));

    public async Task AttemptAsync(MutableShare share, CancellationToken cancellation)
    {
        var buffer = new PooledBuffer((int)(version.BlockOffset(first + count) - version.BlockOffset(first)));
        buffers.Enqueue(buffer);
        reads.Enqueue((share.Number, await share.ReadBlocksAsync(first, count, buffer.Memory, cancellation)));
    }

    /// <summary>Writes one segment's ciphertext, with its padding, once the goal is met.</summary>
    /// <returns>Its salt.</returns>
    public UInt128 Decode(int position, Memory<byte> target)
    {
        var (salted, saltLength) = (BlocksOf(position), version.BlockSaltLength);
        new ReedSolomon(version.Needed, version.Total).Decode(salted.ToDictionary(block => block.Key, block => block.Value[saltLength..]), target);
        return saltLength == 0 ? version.Salt : BinaryPrimitives.ReadUInt128BigEndian(salted.Values.First().Span);
    }

    public void Dispose()
    {
        while (buffers.TryDequeue(out var buffer))
        {
            buffer.Dispose();
        }
    }

    private Dictionary<int, ReadOnlyMemory<byte>> BlocksOf(int position) => reads
        .Where(read => !read.Blocks[position].IsEmpty)
        .DistinctBy(read => read.Number)
        .Take(version.Needed)
        .ToDictionary(read => read.Number, read => read.Blocks[position]);
}
