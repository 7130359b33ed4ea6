using CsCheck;
using Tahoe.Core.Caps;
using Tahoe.Core.Hashing;
using Tahoe.Core.Immutable;
using Tahoe.Core.Mutable;
using Hash = Tahoe.Core.Hashing.Hash;

namespace Tahoe.Core.Tests.Immutable;

/// <summary>Whatever a parser of shares takes must be safe to do arithmetic on.</summary>
public class LayoutPropertyTests
{
    private static readonly SigningKey Key = SigningKey.Generate();
    private static readonly Hash Root = new(Sample.Bytes(Hash.Length));

    private static readonly Gen<Segmentation> Files = Gen.Select(
        Gen.OneOf(Gen.Long[1, 5000], Gen.Long[1, 1L << 44]),
        Gen.Long[1, Segmentation.MaxSegmentSize],
        Gen.Int[1, 128],
        Gen.Int[0, 127],
        (size, most, needed, spare) => new Segmentation(size, Segmentation.ChooseSegmentSize(size, most, needed), needed, needed + spare));

    [Fact]
    public void Any_header_and_extension_block_is_read_back() => Files.ForMany(file =>
    {
        var (layout, extension) = (ShareLayout.For(file), new UriExtension(file, Root, Root, default));
        Assert.True(ShareLayout.TryParse(HeaderOf(layout), out var read) && read == layout);
        Assert.True(layout.TryUnframeExtension(layout.FrameExtension(extension.Pack()), out var block) && UriExtension.TryParse(block, out var parsed) && parsed == extension);
    });

    [Fact]
    public void Any_mutable_header_is_read_back() => Gen.Select(Gen.Enum<MutableFormat>(), Files).ForMany((format, file) =>
    {
        var layout = MutableLayout.For(MutableVersion.Draft(format, file.Needed, file.Total, file.Size % (1 << 30)) with { Sequence = (ulong)file.Size, Root = Root }, Key);
        Assert.Equal(layout, MutableLayout.Parse([.. layout.PackHeader(), .. new byte[MutableLayout.HeadLength]]));
    });

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void A_damaged_header_is_refused_or_has_its_sections_in_order(int version) => Seeded.Mutate(HeaderOf(ShareLayout.For(new(5000, 999, 3, 10), version)), bytes =>
    {
        if (ShareLayout.TryParse(bytes, out var layout))
        {
            long[] offsets = [0, layout.DataOffset, layout.SegmentTreeOffset, layout.BlockTreeOffset, layout.ProofOffset, layout.ShareLength(UriExtension.MaxLength)];
            Assert.Equal(offsets.Order(), offsets);
            Assert.Equal(bytes[..layout.HeaderLength], HeaderOf(layout));
        }

        return layout is not null;
    });

    [Fact]
    public void A_damaged_extension_block_is_refused_or_describes_a_possible_file()
    {
        var layout = ShareLayout.For(new(5000, 999, 3, 10));
        Seeded.Mutate(layout.FrameExtension(new UriExtension(new(5000, 999, 3, 10), Root, Root, Root).Pack()), bytes =>
        {
            if (!layout.TryUnframeExtension(bytes, out var block) || !UriExtension.TryParse(block, out var extension))
            {
                return false;
            }

            Assert.InRange(extension.Segmentation.BlockLength(extension.Segmentation.SegmentCount - 1), 1, Segmentation.MaxSegmentSize);
            Assert.True(UriExtension.TryParse(extension.Pack(), out var again) && again == extension);
            return true;
        });
    }

    [Fact]
    public void A_damaged_proof_proves_no_other_leaf()
    {
        var tree = new HashTree([.. Sample.Bytes(10 * Hash.Length).Chunk(Hash.Length).Select(bytes => new Hash(bytes))]);
        Seeded.Mutate(ShareProof.Pack(tree.Proof(0)), bytes =>
        {
            Assert.False(ShareProof.TryParse(bytes, out var proof) && HashTree.RootFromProof(10, 0, default, proof) == tree.Root);
            return proof is not null && HashTree.RootFromProof(10, 0, Root, proof) == tree.Root;
        });
    }

    [Theory]
    [InlineData(MutableFormat.Sdmf)]
    [InlineData(MutableFormat.Mdmf)]
    public void A_damaged_mutable_header_is_refused_or_stays_within_what_was_read(MutableFormat format) =>
        Seeded.Mutate(MutableLayout.For(MutableVersion.Draft(format, 3, 10, 300_000), Key).PackHeader(), header =>
        {
            byte[] head = [.. header, .. new byte[MutableLayout.HeadLength]];
            if (MutableLayout.Parse(head) is not { Version: var version } layout)
            {
                return false;
            }

            Assert.All([layout.PublicKey, layout.Signature, layout.Proof], section => Assert.InRange(section.End, section.Offset, MutableLayout.HeadLength));
            Assert.All([layout.Data, layout.BlockTree, layout.PrivateKey], section => Assert.InRange(section.End, section.Offset, 1L << 60));
            Assert.Equal(version.ShareDataSize, version.BlockOffset(version.SegmentCount));
            Assert.Equal(head[..version.Pack().Length], version.Pack());
            return true;
        });

    private static byte[] HeaderOf(ShareLayout layout)
    {
        var header = new byte[layout.HeaderLength];
        layout.WriteHeader(header);
        return header;
    }
}
