using System.IO.Compression;

namespace Tahoe.Web.Tests.Files;

public class PrecompressedTests : GatewayTest
{
    private static readonly byte[] Plain = [.. Sample.Bytes(200_000), .. new byte[3_000_000]];
    private static readonly byte[] Packed = Compress(Plain);
    private static readonly (string, string) Declared = ("Content-Encoding", "gzip"), Accepted = ("Accept-Encoding", "br, gzip");

    [Theory]
    [InlineData("CHK")]
    [InlineData("MDMF")]
    public async Task Gzip_is_stored_as_sent_and_undone_only_for_those_who_need_it(string format)
    {
        var root = await MkdirAsync();
        var cap = (await SendAsync($"PUT /uri/{root}/f.txt?format={format}", Packed, Declared)).Ok().Text;
        await TextAsync($"POST /uri/{root}?t=rename&from_name=f.txt&to_name=g.txt");

        var asStored = await SendAsync($"GET /uri/{root}/g.txt", null, Accepted);
        var undone = await SendAsync($"GET /uri/{root}/g.txt", null, ("Accept-Encoding", "*, gzip;q=0"), ("Range", "bytes=5-9"));
        var byCap = await SendAsync($"GET /uri/{cap}", null, Accepted);

        Assert.Equal("gzip", (string)(await ChildAsync(root, "g.txt"))["metadata"]!["content-encoding"]!);
        Assert.Equal(Packed, asStored.Body);
        Assert.Equal(Plain, undone.Is(200).Body);
        Assert.Equal(Packed, byCap.Body);
        Assert.Equal(("gzip", null, null), (asStored["Content-Encoding"], undone["Content-Encoding"], byCap["Content-Encoding"]));
        Assert.Equal(("Accept-Encoding", "Accept-Encoding"), (asStored["Vary"], undone["Vary"]));
        Assert.True(asStored["ETag"] is null || asStored["ETag"] != undone["ETag"]);
    }

    [Fact]
    public async Task A_page_links_a_compressed_file_without_its_directorys_cap()
    {
        var root = await MkdirAsync();
        var cap = (await SendAsync($"PUT /uri/{root}/f.txt", Packed, Declared)).Ok().Text;
        var address = $"/file/{Uri.EscapeDataString(cap)}/@@named=/f.txt?gzip=true";

        var page = System.Net.WebUtility.HtmlDecode(await TextAsync($"GET /uri/{root}/"));

        Assert.All([address, $"{address}&save=true"], link => Assert.Contains($"href=\"{link}\"", page));
        Assert.Equal(Plain, (await SendAsync($"GET {address}")).Body);
    }

    [Theory]
    [InlineData("CHK")]
    [InlineData("SDMF")]
    public async Task The_note_goes_when_the_file_is_replaced_without_it(string format)
    {
        var root = await MkdirAsync();
        (await SendAsync($"PUT /uri/{root}/f?format={format}", Packed, Declared)).Ok();

        await TextAsync($"PUT /uri/{root}/f", Packed);

        Assert.Equal(Packed, (await SendAsync($"GET /uri/{root}/f")).Body);
    }

    [Fact]
    public async Task A_note_on_other_bytes_is_refused_or_ignored()
    {
        var root = await MkdirAsync("""{"stale": ["filenode", {"ro_uri": "URI:LIT:me", "metadata": {"content-encoding": "gzip"}}]}""");

        (await SendAsync($"PUT /uri/{root}/f", "plain", Declared)).Is(400, "not gzip");
        Assert.Null((await SendAsync($"GET /uri/{root}/stale", null, Accepted)).Is(200, "a")["Content-Encoding"]);
    }

    private static byte[] Compress(byte[] content)
    {
        using var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.Fastest))
        {
            gzip.Write(content);
        }

        return packed.ToArray();
    }
}
