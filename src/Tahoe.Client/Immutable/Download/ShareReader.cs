using Tahoe.Client.Reading;
using Tahoe.Client.Transfers;
using Tahoe.Core.Caps;
using Tahoe.Core.Grid;
using Tahoe.Core.Hashing;
using Tahoe.Core.Immutable;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Immutable.Download;

/// <summary>Reads one share on one server, and checks all that it reads against the cap. Safe for concurrent use.</summary>
/// <remarks>Damage spoils only what depends on it: a share with one bad block still serves its other segments.</remarks>
/// <param name="lifetime">Ends the reads that several callers share.</param>
internal sealed class ShareReader(GridContext grid, ChkVerifyCap cap, GridServer server, int number, CancellationToken lifetime)
    : RemoteShare(grid, server, ShareKind.Immutable, new(cap.StorageIndex, number))
{
    private const int SmallSectionLength = 128 * 1024;

    private readonly Lock gate = new();
    private Task<Opened>? opened;
    private StoredHashTree? blockTree;
    private StoredHashTree? segmentTree;

    public override bool IsInUse => opened is not null;

    /// <exception cref="MalformedFileException">The block is the one that the cap names, but is unusable.</exception>
    public async Task<UriExtension> ReadExtensionAsync()
    {
        var share = await OpenAsync();
        if (!share.Layout.TryUnframeExtension(share.FramedExtension.Span, out var block) || ChkHashes.Extension(block) != cap.ExtensionHash)
        {
            throw new ShareDamageException("its extension block does not match the cap");
        }

        return UriExtension.TryParse(block, out var extension)
            && (extension.Segmentation.Size, extension.Segmentation.Needed, extension.Segmentation.Total) == (cap.Size, cap.Needed, cap.Total)
            ? extension
            : throw new MalformedFileException("The file's own description is unusable, or disagrees with the size and share counts in the cap.");
    }

    /// <summary>Checks the header, the extension block and the proof; and if <paramref name="whole"/>, both trees and every block, one at a time.</summary>
    public async Task<bool> IsSoundAsync(bool whole, Action? advanced = null)
    {
        try
        {
            var file = await ReadExtensionAsync();
            var share = await OpenAsync();
            var blockHashes = BlockTree(share, file);
            if (whole)
            {
                await blockHashes.CheckWholeAsync();
                await SegmentTree(share, file).CheckWholeAsync();
            }

            for (long segment = 0; whole && segment < file.Segmentation.SegmentCount && Strikes == 0; segment++)
            {
                using var block = new PooledBuffer(file.Segmentation.BlockLength(segment));
                await ReadBlocksAsync(file, segment, 1, block.Memory, lifetime);
                advanced?.Invoke();
            }

            return Strikes == 0;
        }
        catch (Exception error) when (IsFault(error))
        {
            NoteFault(error);
            return false;
        }
    }

    public async Task<Hash[]> ReadSegmentHashesAsync(UriExtension file, long first, int count, CancellationToken cancellation)
    {
        var share = await OpenAsync().WaitAsync(cancellation);
        return await SegmentTree(share, file).LeavesAsync(first, count).WaitAsync(cancellation);
    }

    /// <summary>Reads this share's blocks of a run of segments into <paramref name="target"/>.</summary>
    /// <returns>Each block, or an empty one in place of a block that fails its hash.</returns>
    public async Task<ReadOnlyMemory<byte>[]> ReadBlocksAsync(UriExtension file, long first, int count, Memory<byte> target, CancellationToken cancellation)
    {
        var (share, sizes) = (await OpenAsync().WaitAsync(cancellation), file.Segmentation);
        var expected = await BlockTree(share, file).LeavesAsync(first, count).WaitAsync(cancellation);
        await Bytes.ReadExactlyAsync(share.Layout.DataOffset + first * sizes.BlockSize, target, cancellation);
        var blocks = new ReadOnlyMemory<byte>[count];
        for (var position = 0; position < count; position++)
        {
            var block = target.Slice(position * sizes.BlockSize, sizes.BlockLength(first + position));
            if (ChkHashes.Block(block.Span) == expected[position])
            {
                blocks[position] = block;
            }
            else
            {
                NoteFault(new ShareDamageException($"its block {first + position} is damaged"));
            }
        }

        return blocks;
    }

    private StoredHashTree SegmentTree(Opened share, UriExtension file)
    {
        lock (gate)
        {
            return segmentTree ??= new(Bytes, share.Layout.SegmentTreeOffset, file.Segmentation.SegmentCount, file.SegmentRoot, "segment", lifetime);
        }
    }

    private StoredHashTree BlockTree(Opened share, UriExtension file)
    {
        lock (gate)
        {
            return blockTree ??= new(Bytes, share.Layout.BlockTreeOffset, file.Segmentation.SegmentCount, BlockRoot(share, file), "block", lifetime);
        }
    }

    private Hash BlockRoot(Opened share, UriExtension file) =>
        ShareProof.TryParse(share.Proof.Span, out var proof)
        && proof.TryGetValue(HashTree.LeafNode(cap.Total, Number), out var root)
        && HashTree.RootFromProof(cap.Total, Number, root, proof) == file.ShareRoot
            ? root
            : throw new ShareDamageException("its share hashes do not match the cap");

    private Task<Opened> OpenAsync()
    {
        lock (gate)
        {
            return opened ??= ReadEndsAsync();
        }
    }

    // A small share arrives whole with its header, and small trees arrive with the proof.
    private async Task<Opened> ReadEndsAsync()
    {
        const int UsualTrailerLength = 4096;
        var dataLength = cap.Size / cap.Needed;
        var head = await Bytes.KeepAsync(0, dataLength <= SmallSectionLength ? (int)dataLength + UsualTrailerLength : ShareLayout.MaxHeaderLength, lifetime);
        if (!ShareLayout.TryParse(head.Span, out var layout) || layout.ExtensionOffset - layout.ProofOffset > ShareProof.MaxLength)
        {
            throw new ShareDamageException("its header is damaged or missing");
        }

        var start = layout.ProofOffset - layout.SegmentTreeOffset <= SmallSectionLength ? layout.SegmentTreeOffset : layout.ProofOffset;
        var tail = await Bytes.KeepAsync(start, (int)(layout.ShareLength(UriExtension.MaxLength) - start), lifetime);
        var (proofAt, extensionAt) = ((int)(layout.ProofOffset - start), (int)(layout.ExtensionOffset - start));
        return tail.Length >= extensionAt ? new(layout, tail[proofAt..extensionAt], tail[extensionAt..]) : throw new ShareDamageException("it ends too soon");
    }

    private sealed record Opened(ShareLayout Layout, ReadOnlyMemory<byte> Proof, ReadOnlyMemory<byte> FramedExtension);
}
