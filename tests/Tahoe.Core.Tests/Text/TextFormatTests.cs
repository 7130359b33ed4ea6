using System.Text;
using CsCheck;
using Tahoe.Core.Text;

namespace Tahoe.Core.Tests.Text;

public class TextFormatTests
{
    [Theory]
    [InlineData("", "")]
    [InlineData("f", "my")]
    [InlineData("fo", "mzxq")]
    [InlineData("foo", "mzxw6")]
    [InlineData("foob", "mzxw6yq")]
    [InlineData("foobar", "mzxw6ytboi")]
    public void Base32_is_RFC_4648_in_lowercase_without_padding(string plain, string encoded)
    {
        Assert.Equal(encoded, Base32.Encode(Encoding.ASCII.GetBytes(plain)));
        Assert.Equal(plain, Encoding.ASCII.GetString(Base32.Decode(encoded)));
    }

    [Theory]
    [InlineData("m")]
    [InlineData("mz")]
    [InlineData("MY")]
    [InlineData("my======")]
    [InlineData("m1")]
    [InlineData("mzx")]
    public void Base32_has_one_spelling_per_value(string text) => Assert.False(Base32.TryDecode(text, out _));

    [Fact]
    public void Base32_round_trips() => Gen.Byte.Array.ForMany(bytes => Assert.Equal(bytes, Base32.Decode(Base32.Encode(bytes))));

    [Fact]
    public void Netstrings_are_read_one_after_another()
    {
        ReadOnlySpan<byte> input = [.. Netstring.Encode("a,b:"u8), .. Netstring.Encode([]), .. "rest"u8];
        Assert.Equal("4:a,b:,0:,rest"u8, input);
        Assert.True(Netstring.TryRead(ref input, out var first));
        Assert.True(Netstring.TryRead(ref input, out var second));
        Assert.Equal("a,b:"u8, first);
        Assert.True(second.IsEmpty);
        Assert.Equal("rest"u8, input);
    }

    [Theory]
    [InlineData("")]
    [InlineData("1")]
    [InlineData("1:a")]
    [InlineData("1:ab,")]
    [InlineData("3:a,")]
    [InlineData("-1:,")]
    [InlineData("+1:a,")]
    [InlineData(":,")]
    [InlineData("2147483647:a,")]
    [InlineData("99999999999:a,")]
    public void A_malformed_netstring_is_left_unread(string text)
    {
        ReadOnlySpan<byte> input = Encoding.ASCII.GetBytes(text);
        Assert.False(Netstring.TryRead(ref input, out _));
        Assert.Equal(text.Length, input.Length);
    }
}
