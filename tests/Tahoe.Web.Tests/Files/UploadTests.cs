using System.Buffers.Text;
using System.Net.Http.Headers;
using System.Security.Cryptography;
using Tahoe.Core.Caps;

namespace Tahoe.Web.Tests.Files;

public class UploadTests : GatewayTest
{
    [Fact]
    public async Task A_put_makes_directories_then_replaces_only_as_allowed()
    {
        var root = await MkdirAsync();

        (await SendAsync($"PUT /uri/{root}/a/b/f", "one")).Is(201, "URI:LIT:");
        (await SendAsync($"PUT /uri/{root}/a/b/f?replace=only-files", "two")).Is(200);
        (await SendAsync($"PUT /uri/{root}/a/b/f?replace=false", "no")).Is(409);
        (await SendAsync($"PUT /uri/{root}/a/b/f?offset=1", "no")).Is(400);
        (await SendAsync($"PUT /uri/{root}/a/b/f/g", "no")).Is(409, "a file was in the way");
        (await SendAsync($"PUT /uri/{root}/a/b", "no")).Is(400, "PUT to a directory");
        (await SendAsync($"PUT /uri/{root}/a/b/f", "no", ("Content-Range", "bytes 0-1/2"))).Is(501);
        (await SendAsync($"PUT /uri/{root}/new/f?format=zip", "no")).Is(400, "Unknown format");

        Assert.Equal(("two", "a"), (await TextAsync($"GET /uri/{root}/a/b/f"), await NamesAsync(root)));
    }

    [Fact]
    public async Task A_mutable_child_changes_in_place()
    {
        var root = await MkdirAsync();
        var cap = await TextAsync($"PUT /uri/{root}/m?format=MDMF", "first");

        Assert.Equal(cap, await TextAsync($"PUT /uri/{root}/m", "second"));
        Assert.Equal(cap, await TextAsync($"PUT /uri/{cap}?offset=3", "ure!"));
        (await SendAsync($"PUT /uri/{cap}?offset=99", "no")).Is(400);
        (await SendAsync($"PUT /uri/{cap}?offset=-1", "no")).Is(400);
        (await SendAsync($"PUT /uri/{Cap.Parse(cap).ReadOnly!.Text}", "no")).Is(400, "read-only cap");

        Assert.Equal("secure!", await TextAsync($"GET /uri/{root}/m"));
    }

    [Fact]
    public async Task A_private_key_decides_the_cap_of_a_file_or_directory()
    {
        using var rsa = RSA.Create(2048);
        var expected = Core.Mutable.SigningKey.FromDer(rsa.ExportPkcs8PrivateKey()).CapFor(MutableFormat.Mdmf);
        var query = $"format=mdmf&private-key={Base64Url.EncodeToString(rsa.ExportRSAPrivateKey())}";

        Assert.Equal(expected.Text, await TextAsync($"PUT /uri?{query}", "x"));
        LoseShares(expected.Text, 3);
        Assert.Equal(new DirectoryCap(expected).Text, await TextAsync($"POST /uri?t=mkdir&{query}"));
        (await SendAsync("PUT /uri?format=mdmf&private-key=AAAA", "x")).Is(400, "private-key=");
    }

    [Fact]
    public async Task A_write_to_too_few_servers_says_so()
    {
        var (root, file) = (await MkdirAsync(), await TextAsync("PUT /uri?mutable=true", "x"));
        Assert.Null((await SendAsync($"PUT /uri/{file}", "y")).Ok()["X-Tahoe-Warning"]);
        Grid.Offline.Add(Grid.Servers[0]);

        Assert.NotNull((await SendAsync($"PUT /uri/{root}/f", "x")).Ok()["X-Tahoe-Warning"]);
        Assert.NotNull((await SendAsync($"PUT /uri/{file}", "z")).Ok()["X-Tahoe-Warning"]);
        (await SendAsync($"PUT /uri/{root}/large", Sample.Bytes(100))).Is(500, "UploadUnhappinessError");
        Assert.Equal("f", await NamesAsync(root));
    }

    [Fact]
    public async Task A_form_may_put_its_fields_after_its_files()
    {
        var (root, large) = (await MkdirAsync(), Sample.Bytes(1_500_000));

        var reply = await SendAsync($"POST /uri/{root}/sub/", Form([("é \"1\".bin", large), ("two", [2])], ("t", "upload"), ("when_done", "/there é")));
        var mutable = await TextAsync($"POST /uri/{root}", Form([("ignored", [3])], ("t", "upload"), ("name", " named "), ("format", "sdmf")));
        await TextAsync($"POST /uri/{mutable}?t=upload", Form([("ignored", [4])]));

        Assert.Equal("/there%20%C3%A9", reply.Is(302)["Location"]);
        Assert.Equal("two é \"1\".bin", await NamesAsync($"{root}/sub"));
        Assert.Equal(large, (await SendAsync($"GET /uri/{root}/sub/%C3%A9%20%221%22.bin")).Body);
        Assert.Equal([4], (await SendAsync($"GET /uri/{root}/named")).Body);
        Assert.Empty(Directory.GetFiles(Grid.SpoolDirectory));
    }

    [Fact]
    public async Task An_unlinked_form_upload_shows_or_passes_on_its_cap()
    {
        (await SendAsync("POST /uri?t=upload", Form([("f", "a"u8.ToArray())]))).Is(200, "URI:LIT:me");
        Assert.Equal("/uri/URI%3ALIT%3Ame", (await SendAsync("POST /uri", Form([("f", "a"u8.ToArray())], ("when_done", "/uri/%(uri)s"))))["Location"]);
    }

    [Fact]
    public async Task A_bad_form_stores_nothing()
    {
        var root = await MkdirAsync();
        var cut = new StringContent("--b\r\nContent-Disposition: form-data; name=\"file\"; filename=\"f\"\r\n\r\nhalf", MediaTypeHeaderValue.Parse("multipart/form-data; boundary=b"));

        (await SendAsync($"POST /uri/{root}?t=upload", cut)).Is(400, "ends early");
        (await SendAsync($"POST /uri/{root}?t=upload", Form([("ok", [1]), ("a/b", [1])]))).Is(400, "slash");
        (await SendAsync($"POST /uri/{root}?t=upload", Form([], ("name", "f")))).Is(400, "'file'");
        (await SendAsync($"POST /uri/{root}?t=upload", Form([("f", [1])], ("name", new string('n', 70_000))))).Is(413);

        Assert.Equal("", await NamesAsync(root));
    }

    // As browsers write it: names in quotes, in UTF-8.
    private static MultipartContent Form((string Name, byte[] Content)[] files, params (string Name, string Value)[] fields)
    {
        var form = new MultipartContent("form-data") { HeaderEncodingSelector = (_, _) => System.Text.Encoding.UTF8 };
        Array.ForEach(files, file => Add(new ByteArrayContent(file.Content), $"name=\"file\"; filename=\"{file.Name.Replace("\"", "\\\"")}\""));
        Array.ForEach(fields, field => Add(new StringContent(field.Value), $"name=\"{field.Name}\""));
        return form;

        void Add(HttpContent part, string names)
        {
            part.Headers.TryAddWithoutValidation("Content-Disposition", $"form-data; {names}");
            form.Add(part);
        }
    }
}
