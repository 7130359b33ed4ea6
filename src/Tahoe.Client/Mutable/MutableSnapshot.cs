using System.Runtime.CompilerServices;
using Tahoe.Client.Mutable.Download;
using Tahoe.Client.Mutable.Surveys;
using Tahoe.Core.Mutable;

namespace Tahoe.Client.Mutable;

/// <summary>The newest recoverable version of a mutable file at one moment. Nothing is downloaded until it is asked for.</summary>
/// <remarks>Servers keep no old versions, so reading fails if the file is replaced meanwhile. Two versions are never mixed.</remarks>
public sealed class MutableSnapshot
{
    private readonly ShareMap map;
    private readonly Action? onFirstPiece;

    internal MutableSnapshot(ShareMap map, Action? onFirstPiece = null) =>
        (this.map, this.onFirstPiece, Version) = (map, onFirstPiece, map.Best ?? throw map.Unrecoverable());

    public MutableVersion Version { get; }

    public long Size => Version.Size;

    /// <summary>Whether any bytes have been handed out, after which it is too late to turn to another version.</summary>
    internal bool HasYielded { get; private set; }

    internal void RequireCurrent() => map.RequireNothingHidden();

    /// <summary>Yields a range in verified pieces, stopping at the end. Each is valid only until the next is asked for.</summary>
    /// <exception cref="NotEnoughSharesException">Fewer than k good shares could be read.</exception>
    public async IAsyncEnumerable<ReadOnlyMemory<byte>> ReadAsync(long offset, long length, [EnumeratorCancellation] CancellationToken cancellation)
    {
        await foreach (var piece in PiecesAsync(offset, length, cancellation))
        {
            if (!HasYielded)
            {
                HasYielded = true;
                onFirstPiece?.Invoke();
            }

            yield return piece;
        }
    }

    /// <exception cref="NotEnoughSharesException">Fewer than k good shares could be read.</exception>
    public async Task<byte[]> ReadAllAsync(CancellationToken cancellation)
    {
        var contents = Size <= MutableVersion.MaxSegmentSize
            ? GC.AllocateUninitializedArray<byte>((int)Size)
            : throw new MalformedFileException($"The file has {Size} bytes, which is too many to hold in memory.");
        var filled = 0;
        await foreach (var piece in PiecesAsync(0, Size, cancellation))
        {
            piece.CopyTo(contents.AsMemory(filled));
            filled += piece.Length;
        }

        return contents;
    }

    private async IAsyncEnumerable<ReadOnlyMemory<byte>> PiecesAsync(long offset, long length, [EnumeratorCancellation] CancellationToken cancellation)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(offset);
        ArgumentOutOfRangeException.ThrowIfNegative(length);
        if (!map.File.Cap.IsMutable)
        {
            throw new InvalidOperationException("A verify cap cannot read a file.");
        }

        var (end, segmentSize) = (offset + Math.Min(length, Size - offset), Version.SegmentSize);
        var retrieved = map.File.Grid.Counters.Retrieved;
        retrieved.AddFile();
        if (end <= offset)
        {
            yield break;
        }

        await foreach (var segment in VersionDownload.ReadAsync(map, Version, offset / segmentSize, (end - 1) / segmentSize + 1, decrypt: true, cancellation))
        {
            var start = segment.Number * segmentSize;
            var piece = segment.Bytes[(int)Math.Max(0, offset - start)..(int)Math.Min(segment.Bytes.Length, end - start)];
            retrieved.AddBytes(piece.Length);
            yield return piece;
        }
    }
}
