using Tahoe.Core.Caps;
using Tahoe.Core.Hashing;
using Tahoe.Core.Immutable;
using Tahoe.Core.Mutable;
using Tahoe.Core.Shares;
using Tahoe.Storage.Containers;

namespace Tahoe.Cli.Debugging;

/// <summary>What a share says about its file. Nothing here is verified.</summary>
/// <param name="Format">CHK, SDMF or MDMF.</param>
/// <param name="Version">What tells this file, or this version of it, from others.</param>
/// <param name="Fields">Under the names that Python Tahoe prints.</param>
internal sealed record ShareContents(
    string Format,
    int Needed,
    int Total,
    long Size,
    string Version,
    (long Start, long End) Blocks,
    Func<StorageIndex, Cap> Verifier,
    IReadOnlyList<(string Name, object Value)> Fields,
    IReadOnlyList<(string Name, long Offset)> Sections)
{
    /// <returns>Null if the data is in no known format.</returns>
    public static async Task<ShareContents?> ReadAsync(ContainerInspector share, CancellationToken cancellation)
    {
        var head = await share.ReadAsync(0, MutableLayout.HeadLength, cancellation);
        if (share.Kind == ShareKind.Mutable)
        {
            return MutableLayout.Parse(head) is { } mutable ? Of(mutable, MutableHashes.Fingerprint(MutableLayout.Slice(head.AsSpan(), mutable.PublicKey))) : null;
        }

        return ShareLayout.TryParse(head, out var layout)
            && await share.ReadAsync(layout.ExtensionOffset, layout.FieldLength + UriExtension.MaxLength, cancellation) is var framed
            && layout.TryUnframeExtension(framed, out var block)
            && UriExtension.TryParse(block, out var extension)
            ? Of(layout, extension, ChkHashes.Extension(block))
            : null;
    }

    private static ShareContents Of(ShareLayout layout, UriExtension extension, Hash hash)
    {
        var file = extension.Segmentation;
        return new(
            "CHK", file.Needed, file.Total, file.Size, hash.ToString(), (layout.DataOffset, layout.DataOffset + ((file.Size + file.Needed - 1) / file.Needed)),
            index => new ChkVerifyCap(index, hash, file.Needed, file.Total, file.Size),
            [
                ("version", layout.Version), ("file_size", file.Size), ("num_segments", file.SegmentCount), ("segment_size", file.SegmentSize),
                ("needed_shares", file.Needed), ("total_shares", file.Total), ("crypttext_hash", $"{extension.CiphertextHash}"),
                ("crypttext_root_hash", extension.SegmentRoot), ("share_root_hash", extension.ShareRoot), ("UEB_hash", hash),
            ],
            [
                ("data", layout.DataOffset), ("crypttext_hash_tree", layout.SegmentTreeOffset), ("block_hashes", layout.BlockTreeOffset),
                ("share_hashes", layout.ProofOffset), ("uri_extension", layout.ExtensionOffset),
            ]);
    }

    private static ShareContents Of(MutableLayout layout, Hash fingerprint)
    {
        var version = layout.Version;
        return new(
            version.Format.ToString().ToUpperInvariant(), version.Needed, version.Total, version.Size, $"#{version.Sequence}:{version.Root}",
            (layout.Data.Offset, layout.Data.Offset + layout.Data.Length),
            index => new MutableVerifyCap(version.Format, index, fingerprint),
            [
                ("seqnum", version.Sequence), ("root_hash", version.Root), ("required_shares", version.Needed), ("total_shares", version.Total),
                ("segsize", version.SegmentSize), ("datalen", version.Size),
            ],
            [
                ("pubkey", layout.PublicKey.Offset), ("signature", layout.Signature.Offset), ("share_hash_chain", layout.Proof.Offset),
                ("block_hash_tree", layout.BlockTree.Offset), ("share_data", layout.Data.Offset), ("enc_privkey", layout.PrivateKey.Offset),
            ]);
    }
}
