using System.Runtime.CompilerServices;
using Tahoe.Client.Mutable.Surveys;
using Tahoe.Client.Reading;
using Tahoe.Client.Transfers;
using Tahoe.Core.Ciphers;
using Tahoe.Core.Mutable;

namespace Tahoe.Client.Mutable.Download;

/// <param name="Bytes">Without padding.</param>
internal readonly record struct Segment(long Number, UInt128 Salt, Memory<byte> Bytes);

/// <summary>Reads segments of one version, a run at a time and several runs at once.</summary>
internal static class VersionDownload
{
    private const int RunLength = 2 << 20;
    private const int MaxSegmentsPerRun = 64;

    /// <returns>Verified segments, each valid until the next is asked for.</returns>
    public static async IAsyncEnumerable<Segment> ReadAsync(
        ShareMap map, MutableVersion version, long firstSegment, long endSegment, bool decrypt, [EnumeratorCancellation] CancellationToken cancellation)
    {
        if (endSegment <= firstSegment)
        {
            yield break;
        }

        var (grid, shares) = (map.File.Grid, new SurveyedShares(map, map[version]));
        var perRun = Math.Clamp(RunLength / version.SegmentSize, 1, MaxSegmentsPerRun);
        var runCount = (endSegment - firstSegment + perRun - 1) / perRun;
        await foreach (var run in Pipeline.RunAsync(grid, runCount, 2 * perRun * version.SegmentSize, ReadRunAsync, cancellation))
        {
            foreach (var segment in run.Segments)
            {
                yield return segment;
            }
        }

        async Task<DecodedRun> ReadRunAsync(long number, CancellationToken stopping)
        {
            var first = firstSegment + number * perRun;
            var count = (int)Math.Min(perRun, endSegment - first);
            using var goal = new SaltedRunGoal(version, first, count);
            await ShareRace.RunAsync(goal, shares, grid.Clock, stopping);

            var run = new DecodedRun(new((count - 1) * (int)version.SegmentSize + version.BlockLength(first + count - 1) * version.Needed), new Segment[count]);
            for (var position = 0; position < count; position++)
            {
                var padded = run.Buffer.Memory.Slice(position * (int)version.SegmentSize, version.BlockLength(first + position) * version.Needed);
                var segment = run.Segments[position] = new(first + position, goal.Decode(position, padded), padded[..version.SegmentLength(first + position)]);
                if (decrypt)
                {
                    AesCtr.Transform(MutableHashes.SegmentKey(map.File.ReadCap, segment.Salt), 0, segment.Bytes.Span);
                }
            }

            return run;
        }
    }

    private sealed record DecodedRun(PooledBuffer Buffer, Segment[] Segments) : IDisposable
    {
        public void Dispose() => Buffer.Dispose();
    }
}
