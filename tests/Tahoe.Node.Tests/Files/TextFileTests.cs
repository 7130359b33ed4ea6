using System.Text;
using Tahoe.Node.Files;

namespace Tahoe.Node.Tests.Files;

public sealed class TextFileTests
{
    [Theory]
    [InlineData("utf-8", "")]
    [InlineData("utf-8", "\uFEFF")]
    [InlineData("utf-8", "\uFEFF\uFEFF")]
    [InlineData("utf-16", "\uFEFF")]
    [InlineData("utf-16", "")]
    [InlineData("utf-16BE", "\uFEFF")]
    [InlineData("utf-16BE", "")]
    [InlineData("utf-32", "\uFEFF")]
    public void Every_encoding_and_line_end_reads_alike(string encoding, string mark) =>
        Assert.Equal("größe\n😀\nc\nd", TextFile.Decode(Encoding.GetEncoding(encoding).GetBytes(mark + "größe\r\n😀\rc\n\uFEFFd"), "file"));

    [Fact]
    public void A_legacy_code_page_is_refused_with_its_line() => Assert.Equal(
        "file, line 2: this is not UTF-8 text; save the file as UTF-8.",
        Assert.Throws<NodeException>(() => TextFile.Decode(Encoding.Latin1.GetBytes("a\ngröße\n"), "file")).Message);

    [Fact]
    public void A_file_of_zeros_is_not_an_empty_file() => Assert.Throws<NodeException>(() => TextFile.Decode(new byte[64], "file"));
}
