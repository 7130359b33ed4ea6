using Tahoe.Client.Mutable.Surveys;
using Tahoe.Client.Reading;
using Tahoe.Client.Transfers;
using Tahoe.Core.Caps;
using Tahoe.Core.Grid;
using Tahoe.Core.Hashing;
using Tahoe.Core.Immutable;
using Tahoe.Core.Mutable;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Mutable.Download;

/// <summary>Reads one mutable share as a survey found it, and checks all that it reads against the signed root.</summary>
internal sealed class MutableShare : RemoteShare
{
    // The format, the sequence number, the root and SDMF's salt: all that tells two versions apart.
    private const int StampLength = 57;
    private const int SmallTreeLength = 128 * 1024;

    private readonly MutableFile file;
    private readonly Lock gate = new();
    private ReadOnlyMemory<byte> head;
    private MutableLayout? layout;
    private Task<StoredHashTree>? tree;

    private MutableShare(MutableFile file, GridServer server, int number)
        : base(file.Grid, server, ShareKind.Mutable, new(file.Index, number)) => this.file = file;

    /// <summary>Passes while nobody has replaced the share. Null if the server cannot read it.</summary>
    public ShareTest? Unchanged { get; private set; }

    /// <summary>Null unless the cap's key signed it.</summary>
    public MutableVersion? Version => layout?.Version;

    public MutableLayout Layout => layout ?? throw new InvalidOperationException("The share is not signed.");

    public byte[] Signature => MutableLayout.Slice(head.Span, Layout.Signature).ToArray();

    public override bool IsInUse => tree is not null;

    public static MutableShare FromHead(MutableFile file, GridServer server, int number, ReadOnlyMemory<byte> head, int asked)
    {
        var share = new MutableShare(file, server, number);
        share.Bytes.KeepHead(head, asked);
        share.Examine(head);
        return share;
    }

    public static async Task<MutableShare> FetchAsync(MutableFile file, GridServer server, int number, int length, CancellationToken cancellation)
    {
        var share = new MutableShare(file, server, number);
        try
        {
            share.Examine(await share.Bytes.KeepAsync(0, length, cancellation));
        }
        catch (StorageServerException error) when (error.Failure == StorageFailure.Broken)
        {
            share.NoteFault(error);
        }

        return share;
    }

    public Task<Hash[]> ReadBlockHashesAsync(long first, int count, CancellationToken cancellation) =>
        GuardAsync(async () => await (await OpenAsync()).LeavesAsync(first, count), cancellation).WaitAsync(cancellation);

    /// <summary>Reads this share's salts and blocks of a run of segments into <paramref name="target"/>.</summary>
    /// <returns>Each block with its salt, or an empty one in place of a block that fails its hash.</returns>
    public async Task<ReadOnlyMemory<byte>[]> ReadBlocksAsync(long first, int count, Memory<byte> target, CancellationToken cancellation)
    {
        var (version, expected) = (Layout.Version, await ReadBlockHashesAsync(first, count, cancellation));
        var start = version.BlockOffset(first);
        await GuardAsync(() => ReadAsync(Layout.Data.Offset + start, target, cancellation), cancellation);
        ReadOnlyMemory<byte>[] read = [.. Enumerable.Range(0, count).Select(position =>
            target[(int)(version.BlockOffset(first + position) - start)..(int)(version.BlockOffset(first + position + 1) - start)])];
        ReadOnlyMemory<byte>[] blocks = [.. ChkHashes.Blocks(read).Select((hash, position) => hash == expected[position] ? read[position] : default)];
        if (Array.FindIndex(blocks, block => block.IsEmpty) is >= 0 and var bad)
        {
            NoteFault(await BlameAsync(new($"its block {first + bad} is damaged"), cancellation));
        }

        return blocks;
    }

    public Task<SigningKey> ReadKeyAsync(CancellationToken cancellation) => GuardAsync(
        async () =>
        {
            var encrypted = await ReadAsync(Layout.PrivateKey.Offset, new byte[Layout.PrivateKey.Length], cancellation);
            return file.Memory.Key is { } key && key.Opens(file.WriteCap) && key.Encrypted.Span.SequenceEqual(encrypted.Span)
                ? key
                : file.Memory.Key = SigningKey.Decrypt(file.WriteCap, encrypted.Span) ?? throw new ShareDamageException("its private key is damaged");
        },
        cancellation);

    /// <summary>Checks every byte that the cap can vouch for, a block at a time. Only a write cap vouches for the private key.</summary>
    public async Task VerifyAsync(CancellationToken cancellation)
    {
        try
        {
            var version = Layout.Version;
            await GuardAsync(CheckFrameAsync, cancellation).WaitAsync(cancellation);
            if (file.Cap is MutableWriteCap)
            {
                await ReadKeyAsync(cancellation);
            }

            for (long segment = 0; segment < version.SegmentCount && Strikes == 0; segment++)
            {
                using var block = new PooledBuffer(version.BlockSaltLength + version.BlockLength(segment));
                await ReadBlocksAsync(segment, 1, block.Memory, cancellation);
            }
        }
        catch (Exception error) when (IsFault(error))
        {
            NoteFault(error);
        }

        async Task<Memory<byte>> CheckFrameAsync()
        {
            await (await OpenAsync()).CheckWholeAsync();
            return Layout.BlockTree.Length == HashTree.NodeCount(Layout.Version.SegmentCount) * Hash.Length && Layout.Data.Length == Layout.Version.ShareDataSize
                ? await ReadAsync(Layout.Length - 1, new byte[1], cancellation)
                : throw new ShareDamageException("its header is damaged");
        }
    }

    private void Examine(ReadOnlyMemory<byte> start)
    {
        head = start;
        Unchanged = new(new(0, StampLength), head[..Math.Min(head.Length, StampLength)]);
        var parsed = MutableLayout.Parse(head.Span);
        var problem = parsed is null ? "its header is damaged, or of an unknown format"
            : MutableHashes.Fingerprint(MutableLayout.Slice(head.Span, parsed.PublicKey)) != file.Cap.Fingerprint ? "its public key does not match the cap"
            : !file.Memory.IsSigned(parsed.Version, MutableLayout.Slice(head.Span, parsed.Signature), MutableLayout.Slice(head.Span, parsed.PublicKey)) ? "its signature is bad"
            : Number >= parsed.Version.Total ? "its number is out of range"
            : null;
        if (problem is null)
        {
            layout = parsed;
        }
        else
        {
            NoteFault(new ShareDamageException(problem));
        }
    }

    private async Task<Memory<byte>> ReadAsync(long offset, Memory<byte> target, CancellationToken cancellation)
    {
        await Bytes.ReadExactlyAsync(offset, target, cancellation);
        return target;
    }

    private async Task<T> GuardAsync<T>(Func<Task<T>> read, CancellationToken cancellation)
    {
        try
        {
            return await read();
        }
        catch (ShareDamageException damage)
        {
            throw await BlameAsync(damage, cancellation);
        }
    }

    // A share that a writer has replaced fails the old version's checks too, and its server has done nothing wrong.
    private async Task<Exception> BlameAsync(ShareDamageException damage, CancellationToken cancellation) =>
        await Bytes.StartsWithAsync(Unchanged!.Specimen, cancellation)
            ? damage
            : new StorageServerException(StorageFailure.Unavailable, "it was replaced while it was being read");

    private Task<StoredHashTree> OpenAsync()
    {
        lock (gate)
        {
            return tree ??= ProveRootAsync();
        }
    }

    // Several callers share these small reads, so only silence ends them.
    private async Task<StoredHashTree> ProveRootAsync()
    {
        var (version, section) = (Layout.Version, Layout.BlockTree);
        var nodes = await Bytes.KeepAsync(section.Offset, section.Length <= SmallTreeLength ? (int)section.Length : Hash.Length, CancellationToken.None);
        return nodes.Length >= Hash.Length
            && new Hash(nodes.Span[..Hash.Length]) is var root
            && ShareProof.TryParse(MutableLayout.Slice(head.Span, Layout.Proof), out var proof)
            && HashTree.RootFromProof(version.Total, Number, root, proof) == version.Root
            ? new(Bytes, section.Offset, version.SegmentCount, root, "block", CancellationToken.None)
            : throw new ShareDamageException("its share hashes do not match the signature");
    }
}
