using System.Buffers.Binary;
using Tahoe.Client.Transfers;
using Tahoe.Core.Caps;
using Tahoe.Core.ErasureCoding;
using Tahoe.Core.Hashing;
using Tahoe.Core.Immutable;
using Tahoe.Core.Mutable;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Mutable.Upload;

/// <summary>All shares of one version, built a segment at a time in scratch space. Segments come in order, and then it is sealed.</summary>
/// <remarks>It may hold the blocks of some segments only, and then patches shares that have the others.</remarks>
internal sealed class EncodedVersion : IDisposable
{
    // Our servers take a request of 1 GiB.
    private const int MaxWriteLength = (1 << 30) - (1 << 16);

    // Holds a directory of some 5,000 links, coded 3-of-10.
    private const int MemoryLimit = 4 << 20;

    private readonly SigningKey key;
    private readonly ReedSolomon code;
    private readonly ScratchSpace space;
    private readonly HashTreeBuilder[] trees;
    private readonly long blocksStart;
    private readonly long blocksLength;
    private long nextSegment;
    private HashTree? shareTree;
    private byte[] signature = [];

    /// <param name="firstSegment">With <paramref name="endSegment"/>, the segments whose blocks will be added.</param>
    public EncodedVersion(MutableVersion draft, SigningKey key, long firstSegment, long endSegment, string spoolDirectory)
    {
        (this.key, code, Layout) = (key, new(draft.Needed, draft.Total), MutableLayout.For(draft, key));
        (blocksStart, blocksLength) = (draft.BlockOffset(firstSegment), draft.BlockOffset(endSegment) - draft.BlockOffset(firstSegment));
        if (Layout.Data.Offset + blocksLength + Layout.BlockTree.Length > MaxWriteLength)
        {
            throw new InvalidChangeException($"A share of a mutable file is sent in one request, so it holds at most {MaxWriteLength} bytes.");
        }

        space = new(spoolDirectory, draft.Total * Stride, MemoryLimit);
        trees = [.. Enumerable.Range(0, draft.Total).Select(share =>
            new HashTreeBuilder(draft.SegmentCount, (node, hash) => space.Write(share * Stride + blocksLength + node * Hash.Length, hash.Bytes)))];
    }

    public MutableLayout Layout { get; private set; }

    public MutableVersion Version => Layout.Version;

    public bool IsWhole => blocksLength == Version.ShareDataSize;

    /// <summary>The bytes to send for each share.</summary>
    public int WriteLength => (int)(Layout.Length - Layout.Data.Length + blocksLength);

    private long Stride => blocksLength + Layout.BlockTree.Length;

    private HashTree ShareTree => shareTree ??= new([.. trees.Select(tree => Version.Size == 0 ? MutableHashes.NoBlocks : tree.Root)]);

    /// <summary>The next segment stays as it is, with these hashes of its blocks.</summary>
    public void Keep(Func<int, Hash> blockHashOfShare)
    {
        nextSegment++;
        for (var share = 0; share < trees.Length; share++)
        {
            trees[share].Add(blockHashOfShare(share));
        }
    }

    public void Add(ReadOnlySpan<byte> ciphertext, UInt128 salt)
    {
        var (saltLength, blockLength) = (Version.BlockSaltLength, Version.BlockLength(nextSegment));
        var offset = Version.BlockOffset(nextSegment++) - blocksStart;
        using var padded = new PooledBuffer(blockLength * Version.Needed);
        ciphertext.CopyTo(padded.Span);
        padded.Span[ciphertext.Length..].Clear();
        var salted = Array.ConvertAll(trees, _ => new PooledBuffer(saltLength + blockLength));
        code.Encode(padded.Memory, Array.ConvertAll(salted, block => block.Memory[saltLength..]));
        if (saltLength > 0)
        {
            Array.ForEach(salted, block => BinaryPrimitives.WriteUInt128BigEndian(block.Span, salt));
        }

        foreach (var (share, hash) in ChkHashes.Blocks(Array.ConvertAll(salted, block => (ReadOnlyMemory<byte>)block.Memory)).Index())
        {
            using var block = salted[share];
            trees[share].Add(hash);
            space.Write(share * Stride + offset, block.Span);
        }

        if (Version.Format == MutableFormat.Sdmf)
        {
            Layout = Layout with { Version = Version with { Salt = salt } };
        }
    }

    /// <summary>Signs it as a new version. It may be sealed again with a higher number.</summary>
    /// <returns>The signature.</returns>
    public byte[] Seal(ulong sequence)
    {
        Layout = Layout with { Version = Version with { Sequence = sequence, Root = ShareTree.Root } };
        return signature = key.Sign(Version);
    }

    /// <summary>Completes it as the very version that it was drafted from.</summary>
    /// <exception cref="MalformedFileException">That version's shares do not all come from the same contents.</exception>
    public void SealAsBefore(byte[] original) => signature = ShareTree.Root == Version.Root
        ? original
        : throw new MalformedFileException($"Version {Version} was encoded wrongly: its contents do not give its shares again.");

    /// <param name="buffer"><see cref="WriteLength"/> bytes, which the writes go on to use.</param>
    public ShareWrite[] WritesFor(int share, Memory<byte> buffer)
    {
        var target = buffer.Span;
        var (dataAt, skipped) = ((int)Layout.Data.Offset, Layout.Data.Length - blocksLength);
        target[..dataAt].Clear();
        Layout.PackHeader().CopyTo(target);
        key.PublicKey.Span.CopyTo(MutableLayout.Slice(target, Layout.PublicKey));
        key.Encrypted.Span.CopyTo(MutableLayout.Slice(target, Layout.PrivateKey));
        signature.CopyTo(MutableLayout.Slice(target, Layout.Signature));
        ShareProof.Pack(ShareTree.Proof(share)).CopyTo(MutableLayout.Slice(target, Layout.Proof));
        space.Read(share * Stride, target.Slice(dataAt, (int)blocksLength));
        var tree = MutableLayout.Slice(target, Layout.BlockTree with { Offset = Layout.BlockTree.Offset - skipped });
        if (Version.Size == 0)
        {
            var root = MutableHashes.NoBlocks;
            root.Bytes.CopyTo(tree);
        }
        else
        {
            space.Read(share * Stride + blocksLength, tree);
        }

        return IsWhole
            ? [new(0, buffer)]
            : [new(0, buffer[..dataAt]), new(dataAt + blocksStart, buffer.Slice(dataAt, (int)blocksLength)), new(Layout.BlockTree.Offset, buffer[^tree.Length..])];
    }

    public void Dispose() => space.Dispose();
}
