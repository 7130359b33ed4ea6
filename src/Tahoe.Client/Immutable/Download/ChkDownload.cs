using System.Runtime.CompilerServices;
using Tahoe.Client.Reading;
using Tahoe.Client.Transfers;
using Tahoe.Core.Caps;
using Tahoe.Core.Ciphers;
using Tahoe.Core.Grid;
using Tahoe.Core.Immutable;
using Tahoe.Core.Secrets;

namespace Tahoe.Client.Immutable.Download;

/// <summary>Reads a range of an immutable file, a run of segments at a time and several runs at once.</summary>
internal sealed class ChkDownload : IAsyncDisposable
{
    private const int RunLength = 2 << 20;
    private const int MaxSegmentsPerRun = 64;

    private readonly GridContext grid;
    private readonly CancellationTokenSource lifetime;
    private readonly ShareFinder finder;
    private readonly ExtensionGoal description;

    private ChkDownload(GridContext grid, ChkVerifyCap cap, IReadOnlyList<GridServer> servers, CancellationToken cancellation)
    {
        (this.grid, lifetime, description) = (grid, CancellationTokenSource.CreateLinkedTokenSource(cancellation), new(cap.Needed));
        finder = new(grid, cap, servers, lifetime.Token);
    }

    public Segmentation Segmentation => description.Extension.Segmentation;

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

        await using var download = await OpenAsync(grid, cap, cancellation);
        await foreach (var piece in download.ReadAsync(key, offset, end, cancellation))
        {
            yield return piece;
        }
    }

    /// <summary>Finds the file's description. Any number of ranges may then be read, at once too.</summary>
    public static async Task<ChkDownload> OpenAsync(GridContext grid, ChkVerifyCap cap, CancellationToken cancellation)
    {
        var download = new ChkDownload(grid, cap, await grid.ServersForAsync(cap.StorageIndex, cancellation), cancellation);
        try
        {
            await ShareRace.RunAsync(download.description, download.finder, grid.Clock, cancellation);
            return download;
        }
        catch
        {
            await download.DisposeAsync();
            throw;
        }
    }

    /// <param name="end">Past <paramref name="offset"/>, and within the file.</param>
    public async IAsyncEnumerable<ReadOnlyMemory<byte>> ReadAsync(Secret? key, long offset, long end, [EnumeratorCancellation] CancellationToken cancellation)
    {
        var (file, segmentSize) = (description.Extension, Segmentation.SegmentSize);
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

            var buffer = new PooledBuffer(file.Segmentation.BlocksLength(first, count) * Segmentation.Needed);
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

    public async ValueTask CopyCiphertextAsync(long offset, Memory<byte> target, CancellationToken cancellation)
    {
        await foreach (var piece in ReadAsync(key: null, offset, offset + target.Length, cancellation))
        {
            piece.CopyTo(target);
            target = target[piece.Length..];
        }
    }

    public async ValueTask DisposeAsync()
    {
        await lifetime.CancelAsync();
        lifetime.Dispose();
    }

    private sealed record DecodedRun(PooledBuffer Buffer, ReadOnlyMemory<byte> Wanted) : IDisposable
    {
        public void Dispose() => Buffer.Dispose();
    }
}
