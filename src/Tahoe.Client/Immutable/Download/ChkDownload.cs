using System.Runtime.CompilerServices;
using Tahoe.Client.Reading;
using Tahoe.Client.Transfers;
using Tahoe.Core.Caps;
using Tahoe.Core.Ciphers;
using Tahoe.Core.Secrets;

namespace Tahoe.Client.Immutable.Download;

/// <summary>Reads a range of an immutable file, a run of segments at a time and several runs at once.</summary>
internal static class ChkDownload
{
    private const int RunLength = 2 << 20;
    private const int MaxSegmentsPerRun = 64;

    /// <param name="key">Without it the pieces are ciphertext.</param>
    /// <returns>Verified pieces, each valid until the next is asked for.</returns>
    public static async IAsyncEnumerable<ReadOnlyMemory<byte>> ReadAsync(
        GridContext grid, ChkVerifyCap cap, Secret? key, long offset, long length, [EnumeratorCancellation] CancellationToken cancellation)
    {
        var end = offset + Math.Min(length, cap.Size - offset);
        if (end <= offset)
        {
            yield break;
        }

        using var lifetime = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var finder = new ShareFinder(grid, cap, await grid.ServersForAsync(cap.StorageIndex, cancellation), lifetime.Token);
        try
        {
            var description = new ExtensionGoal(cap.Needed);
            await ShareRace.RunAsync(description, finder, grid.Clock, cancellation);
            var (file, segmentSize) = (description.Extension, description.Extension.Segmentation.SegmentSize);
            var (firstSegment, endSegment) = (offset / segmentSize, (end - 1) / segmentSize + 1);
            var perRun = Math.Clamp((RunLength + segmentSize / 2) / segmentSize, 1, MaxSegmentsPerRun);
            var runCount = (endSegment - firstSegment + perRun - 1) / perRun;
            await foreach (var run in Pipeline.RunAsync(grid, runCount, 2 * perRun * segmentSize, ReadRunAsync, cancellation))
            {
                yield return run.Wanted;
            }

            async Task<DecodedRun> ReadRunAsync(long number, CancellationToken stopping)
            {
                var first = firstSegment + number * perRun;
                var count = (int)Math.Min(perRun, endSegment - first);
                using var goal = new SegmentRunGoal(file, first, count);
                await ShareRace.RunAsync(goal, finder, grid.Clock, stopping);

                var buffer = new PooledBuffer(file.Segmentation.BlocksLength(first, count) * cap.Needed);
                goal.Decode(buffer.Memory);
                var runStart = first * segmentSize;
                var (from, to) = (Math.Max(offset, runStart), Math.Min(end, runStart + count * segmentSize));
                var wanted = buffer.Memory[(int)(from - runStart)..(int)(to - runStart)];
                if (key is not null)
                {
                    AesCtr.Transform(key, from, wanted.Span);
                }

                return new(buffer, wanted);
            }
        }
        finally
        {
            await lifetime.CancelAsync();
        }
    }

    private sealed record DecodedRun(PooledBuffer Buffer, ReadOnlyMemory<byte> Wanted) : IDisposable
    {
        public void Dispose() => Buffer.Dispose();
    }
}
