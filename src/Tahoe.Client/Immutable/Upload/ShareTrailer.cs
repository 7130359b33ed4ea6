using Tahoe.Client.Transfers;
using Tahoe.Core.Hashing;
using Tahoe.Core.Immutable;

namespace Tahoe.Client.Immutable.Upload;

/// <summary>Gathers what follows the blocks in every share: the hash trees, the proof and the extension block.</summary>
/// <remarks>The trees grow with the file, so they are kept in scratch space, one after another: each share's, then the segments'.</remarks>
internal sealed class ShareTrailer : IDisposable
{
    private readonly Segmentation file;
    private readonly ShareLayout layout;
    private readonly long treeLength;
    private readonly ScratchSpace trees;
    private readonly HashTreeBuilder[] builders;
    private readonly TaggedHasher ciphertext = ChkHashes.StartCiphertext();

    public ShareTrailer(Segmentation file, ShareLayout layout, string spoolDirectory)
    {
        (this.file, this.layout) = (file, layout);
        treeLength = HashTree.NodeCount(file.SegmentCount) * Hash.Length;
        trees = new(spoolDirectory, (file.Total + 1) * treeLength);
        builders = [.. Enumerable.Range(0, file.Total + 1).Select(tree =>
            new HashTreeBuilder(file.SegmentCount, (node, hash) => trees.Write(tree * treeLength + node * Hash.Length, hash.Bytes)))];
    }

    private delegate void SectionReader(long offset, Span<byte> target);

    /// <summary>The packed extension block. Known once the last run has been added.</summary>
    public byte[] Extension => field ??= new UriExtension(file, ciphertext.Finish(), builders[file.Total].Root, ShareTree.Root).Pack();

    private HashTree ShareTree => field ??= new([.. builders[..file.Total].Select(builder => builder.Root)]);

    /// <summary>Runs must come in order.</summary>
    public void Add(EncodedRun run)
    {
        ciphertext.Append(run.Ciphertext.Span);
        for (var segment = 0; segment < run.SegmentHashes.Length; segment++)
        {
            builders[file.Total].Add(run.SegmentHashes[segment]);
            for (var share = 0; share < file.Total; share++)
            {
                builders[share].Add(run.BlockHashes[segment * file.Total + share]);
            }
        }
    }

    /// <summary>Sends everything from the start of the last run to the end of each share.</summary>
    public async Task SendAsync(EncodedRun last, ShareSender sender, CancellationToken cancellation)
    {
        var end = layout.ShareLength(Extension.Length);
        var step = (int)Math.Min(end - last.ShareOffset, EncodedRun.TargetPieceLength(file));
        var buffers = sender.Shares.ToDictionary(share => share, _ => new PooledBuffer(step));
        try
        {
            for (var offset = last.ShareOffset; offset < end; offset += step)
            {
                var length = (int)Math.Min(step, end - offset);
                foreach (var (share, buffer) in buffers)
                {
                    Read(last, share, offset, buffer.Span[..length]);
                }

                await sender.SendAsync(offset, share => buffers[share].Memory[..length], cancellation);
            }
        }
        finally
        {
            foreach (var buffer in buffers.Values)
            {
                buffer.Dispose();
            }
        }
    }

    public void Dispose()
    {
        trees.Dispose();
        ciphertext.Dispose();
    }

    private static SectionReader From(ReadOnlyMemory<byte> bytes) => (offset, target) => bytes.Span.Slice((int)offset, target.Length).CopyTo(target);

    private SectionReader FromTree(int tree) => (offset, target) => trees.Read(tree * treeLength + offset, target);

    private void Read(EncodedRun last, int share, long offset, Span<byte> target)
    {
        var proof = ShareTree.Proof(share);
        proof[HashTree.LeafNode(file.Total, share)] = builders[share].Root;
        ReadOnlySpan<(long Start, SectionReader Read)> sections =
        [
            (layout.ExtensionOffset, From(layout.FrameExtension(Extension))),
            (layout.ProofOffset, From(ShareProof.Pack(proof))),
            (layout.BlockTreeOffset, FromTree(share)),
            (layout.SegmentTreeOffset, FromTree(file.Total)),
            (layout.UnusedTreeOffset, (_, zeros) => zeros.Clear()),
            (last.ShareOffset, From(last.Piece(share))),
        ];

        // Last section first: each takes the end of what is left of the target.
        foreach (var (start, read) in sections)
        {
            var before = (int)Math.Clamp(start - offset, 0, target.Length);
            if (before < target.Length)
            {
                read(offset + before - start, target[before..]);
                target = target[..before];
            }
        }
    }
}
