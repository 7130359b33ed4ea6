using System.Text;
using Tahoe.Core.Immutable;
using Hash = Tahoe.Core.Hashing.Hash;

namespace Tahoe.Core.Tests.Immutable;

public class ShareFormatTests
{
    private static readonly UriExtension Extension =
        new(new(5_000_000_000, 1_048_578, 3, 10), new Hash(Sample.Bytes(32)), new(Sample.Bytes(64).AsSpan(32)), default);

    [Theory]
    [InlineData(1000, 1)]
    [InlineData((1L << 32) - (1 << 20), 1)]
    [InlineData((1L << 32) - 1000, 2)] // the data fits in 32 bits, but the trees after it do not
    [InlineData(1L << 50, 2)]
    public void Offsets_are_8_bytes_only_when_needed(long size, int version)
    {
        var layout = ShareLayout.For(new(size, Math.Min(size, 1 << 20), 1, 1));
        var header = new byte[layout.HeaderLength];
        layout.WriteHeader(header);
        Assert.Equal((version, version == 1 ? 36 : 68, size), (layout.Version, header.Length, layout.DataSize));
        Assert.True(ShareLayout.TryParse(header, out var parsed));
        Assert.Equal(layout, parsed);
        Assert.True(layout.TryUnframeExtension([.. layout.FrameExtension("abc"u8), 0], out var extension));
        Assert.Equal("abc"u8, extension);
        Assert.False(ShareLayout.TryParse(header.AsSpan(..^1), out _));
    }

    [Fact]
    public void An_extension_block_round_trips_and_skips_unknown_fields()
    {
        Assert.Equal(UriExtension.LengthFor(Extension.Segmentation), Extension.Pack().Length);
        Assert.True(UriExtension.TryParse([.. Extension.Pack(), .. "x_later:2:hi,"u8], out var parsed));
        Assert.Equal(Extension, parsed);
    }

    [Theory]
    [InlineData("segment_size:7:1048578,", "segment_size:7:1048577,")]
    [InlineData("segment_size:7:1048578,", "segment_size:1:0,")]
    [InlineData("segment_size:7:1048578,", "segment_size:10:6000000000,")]
    [InlineData("num_segments:4:4769,", "num_segments:4:4768,")]
    [InlineData("needed_shares:1:3,", "")]
    [InlineData("needed_shares:1:3,", "needed_shares:1:3,needed_shares:1:3,")]
    [InlineData("3:crs,", "3:xor,")]
    [InlineData("share_root_hash", "other")]
    public void An_inconsistent_extension_block_is_refused(string original, string replacement)
    {
        var text = Encoding.Latin1.GetString(Extension.Pack());
        Assert.Contains(original, text);
        Assert.False(UriExtension.TryParse(Encoding.Latin1.GetBytes(text.Replace(original, replacement)), out _));
    }
}
