using Tahoe.Core.Caps;

namespace Tahoe.Web.Tests.Files;

public class DownloadTests : GatewayTest
{
    private static readonly byte[] Content = Sample.Bytes(300_000);

    [Theory]
    [InlineData("CHK")]
    [InlineData("SDMF")]
    [InlineData("MDMF")]
    public async Task Every_format_gives_its_bytes_ranges_size_and_description(string format)
    {
        var cap = await TextAsync($"PUT /uri?format={format.ToLowerInvariant()}", Content);

        Assert.Equal(Content, (await SendAsync($"GET /cap/{Uri.EscapeDataString(cap)}")).Body);
        var part = (await SendAsync($"GET /uri/{cap}", null, ("Range", "bytes=131070-131079"))).Is(206);
        Assert.Equal(Content[131070..131080], part.Body);
        Assert.Equal("bytes 131070-131079/300000", part["Content-Range"]);
        Assert.Equal("bytes */300000", (await SendAsync($"GET /uri/{cap}", null, ("Range", "bytes=300000-300009"))).Is(416)["Content-Range"]);
        (await SendAsync($"GET /uri/{cap}", null, ("Range", "bytes=300000-"))).Is(200);
        Assert.Equal("300000", (await SendAsync($"HEAD /uri/{cap}")).Ok()["Content-Length"]);
        var about = await AboutAsync(cap);
        Assert.Equal((format, 300_000, format != "CHK"), ((string)about["format"]!, (int)about["size"]!, (bool)about["mutable"]!));
        Assert.Equal(Cap.Parse(cap).Verifier!.Text, (string)about["verify_uri"]!);
        Assert.Equal(Cap.Parse(cap).ReadOnly!.Text, await TextAsync($"GET /uri/{cap}?t=readonly-uri"));
    }

    [Theory]
    [InlineData("/file/URI:LIT:me/@@named=/a.png", "image/png", null)]
    [InlineData("/named/URI:LIT:me/a.ZIP", "application/zip", null)]
    [InlineData("/named/URI:LIT:me/a.html?save=t", "text/html", "attachment; filename=\"a.html\"")]
    [InlineData("/uri/URI:LIT:me?save=true", "text/plain", "attachment; filename=\"unknown\"")]
    [InlineData("/uri/URI:LIT:me?save=true&filename=%22%0D%0AX:%C3%A9.jpg", "image/jpeg", "attachment; filename=\"___X:_.jpg\"; filename*=UTF-8''%22%0D%0AX%3A%C3%A9.jpg")]
    [InlineData("/uri/URI:LIT:me?save=true&filename=%E9", "text/plain", "attachment; filename=\"_\"; filename*=UTF-8''%C3%A9")]
    public async Task A_name_decides_the_type_and_is_safe_in_a_header(string target, string type, string? disposition)
    {
        var reply = await SendAsync($"GET {target}");

        Assert.Equal(("a", type, disposition), (reply.Text, reply["Content-Type"], reply["Content-Disposition"]));
        Assert.StartsWith("sandbox; default-src 'none'", reply["Content-Security-Policy"]);
        Assert.Equal(("nosniff", "no-referrer"), (reply["X-Content-Type-Options"], reply["Referrer-Policy"]));
    }

    [Fact]
    public async Task Only_what_cannot_change_has_a_tag()
    {
        var root = await MkdirAsync();
        var cap = await TextAsync($"PUT /uri/{root}/f", Content);
        var frozen = await TextAsync("POST /uri?t=mkdir-immutable", $$"""{"f": ["filenode", {"ro_uri": "{{cap}}"}]}""");
        var tag = $"{Cap.Parse(cap).Index}-";

        Assert.Equal(tag, (await SendAsync($"GET /uri/{root}/f"))["ETag"]);
        Assert.Empty((await SendAsync($"GET /uri/{cap}", null, ("If-None-Match", tag))).Is(304).Body);
        (await SendAsync($"GET /uri/{cap}?t=json", null, ("If-None-Match", tag))).Is(200);
        (await SendAsync($"GET /uri/{cap}", null, ("Range", "bytes=5-"), ("If-Range", tag))).Is(206);
        (await SendAsync($"GET /uri/{cap}", null, ("Range", "bytes=5-"), ("If-Range", "\"other\""))).Is(200);
        Assert.Equal($"DIR:{Cap.Parse(frozen).Index}-json", (await SendAsync($"GET /uri/{frozen}?t=json"))["ETag"]);
        Assert.Null((await SendAsync($"GET /uri/{root}?t=json"))["ETag"]);
        Assert.Null((await SendAsync($"GET /uri/{root}/f?t=json"))["ETag"]);
    }

    [Theory]
    [InlineData("PUT /uri", 2, "?save=true", "NotEnoughSharesError")]
    [InlineData("PUT /uri", 3, "", "NoSharesError")]
    [InlineData("PUT /uri?mutable=true", 2, "", "UnrecoverableFileError")]
    public async Task A_lost_file_is_gone_and_the_error_is_not_dressed_as_the_file(string upload, int lost, string query, string error)
    {
        var cap = await TextAsync(upload, Content);
        LoseShares(cap, lost);

        var reply = (await SendAsync($"GET /uri/{cap}{query}", null, ("Range", "bytes=1-"))).Is(410, error);

        Assert.Equal((null, null, null), (reply["ETag"], reply["Content-Range"], reply["Content-Disposition"]));
        Assert.DoesNotContain(cap.Split(':')[2], reply.Text);
    }
}
