using Tahoe.Client.Transfers;
using Tahoe.Core.ErasureCoding;
using Tahoe.Core.Hashing;
using Tahoe.Core.Immutable;

namespace Tahoe.Client.Immutable.Upload;

/// <summary>A few neighbouring segments, coded into one contiguous piece of each share. The first run's pieces start with the header.</summary>
internal sealed class EncodedRun : IDisposable
{
    private readonly Segmentation file;
    private readonly ShareLayout layout;
    private readonly long first;
    private readonly int headerLength;
    private readonly PooledBuffer ciphertext;
    private readonly PooledBuffer[] pieces;

    public EncodedRun(Segmentation file, ShareLayout layout, long first, int count)
    {
        (this.file, this.layout, this.first) = (file, layout, first);
        headerLength = first == 0 ? layout.HeaderLength : 0;
        var blocksLength = file.BlocksLength(first, count);
        PieceLength = headerLength + blocksLength;
        ciphertext = new(blocksLength * file.Needed);
        pieces = [.. Enumerable.Range(0, file.Total).Select(_ => new PooledBuffer(PieceLength))];
        SegmentHashes = new Hash[count];
    }

    public Hash[] SegmentHashes { get; }

    /// <summary>By segment within the run, then by share.</summary>
    public Hash[] BlockHashes { get; private set; } = [];

    public int PieceLength { get; }

    public bool IsLast => first + SegmentHashes.Length == file.SegmentCount;

    /// <summary>Where in each share its piece belongs.</summary>
    public long ShareOffset => layout.DataOffset + first * file.BlockSize - headerLength;

    public Memory<byte> Ciphertext => ciphertext.Memory[..(int)Math.Min(ciphertext.Memory.Length, file.Size - first * file.SegmentSize)];

    /// <summary>Large enough to make a request's overhead small, while the pieces of all shares together stay within 8 MiB.</summary>
    public static int TargetPieceLength(Segmentation file) => Math.Min(1 << 20, (8 << 20) / file.Total);

    public static int SegmentsPerRun(Segmentation file) => Math.Clamp(TargetPieceLength(file) / file.BlockSize, 1, 256);

    public ReadOnlyMemory<byte> Piece(int share) => pieces[share].Memory;

    public async Task EncodeAsync(CiphertextSource source, CancellationToken cancellation)
    {
        await source(first * file.SegmentSize, Ciphertext, cancellation);
        ciphertext.Span[Ciphertext.Length..].Clear();
        var allBlocks = new List<ReadOnlyMemory<byte>>();
        var code = new ReedSolomon(file.Needed, file.Total);
        for (var segment = 0; segment < SegmentHashes.Length; segment++)
        {
            var (blockStart, blockLength) = (segment * file.BlockSize, file.BlockLength(first + segment));
            var padded = ciphertext.Memory.Slice(blockStart * file.Needed, blockLength * file.Needed);
            var blocks = Array.ConvertAll(pieces, piece => piece.Memory.Slice(headerLength + blockStart, blockLength));
            SegmentHashes[segment] = ChkHashes.Segment(padded.Span[..file.SegmentLength(first + segment)]);
            code.Encode(padded, blocks);
            allBlocks.AddRange(blocks.Select(block => (ReadOnlyMemory<byte>)block));
        }

        BlockHashes = ChkHashes.Blocks([.. allBlocks]);
        if (headerLength > 0)
        {
            Array.ForEach(pieces, piece => layout.WriteHeader(piece.Span));
        }
    }

    public void ReleasePieces() => Array.ForEach(pieces, piece => piece.Dispose());

    public void Dispose()
    {
        ReleasePieces();
        ciphertext.Dispose();
    }
}
