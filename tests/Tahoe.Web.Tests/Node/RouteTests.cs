using Microsoft.AspNetCore.Http;
using Tahoe.Core.Caps;

namespace Tahoe.Web.Tests.Node;

public class RouteTests : GatewayTest
{
    [Fact]
    public async Task Mistakes_get_a_short_reason_and_change_nothing()
    {
        var root = await MkdirAsync("""{"f": ["filenode", {"ro_uri": "URI:LIT:me"}]}""");
        (string Request, string? Body, int Status, string Reason)[] mistakes =
        [
            ("GET /absent", null, 404, "nothing"), ("PATCH /uri", null, 405, "method"), ("GET /?t=xml", null, 400, "t="),
            ("GET /uri", null, 400, "uri="), ("GET /uri?uri=junk", null, 400, "Invalid capability"), ("GET /uri/URI:CHK:cut", null, 400, "malformed"),
            ("PUT /uri?t=junk", null, 400, "t=mkdir"), ("PUT /uri?mutable=maybe", null, 400, "mutable="), ("PUT /uri/URI:LIT:me", "x", 400, "immutable"),
            ("POST /uri?t=mkdir", "{}", 400, "mkdir-with-children"), ("POST /uri?t=mkdir&format=CHK", null, 400, "CHK"),
            ($"GET /uri/{root}//f", null, 400, "empty pathname"), ($"GET /uri/{root}/f/g", null, 400, "no children"), ($"GET /uri/{root}/%FF", null, 400, "utf-8"),
            ($"GET /uri/{root}?t=junk", null, 400, "bad t=junk"), ($"POST /uri/{root}/new/?t=junk", null, 400, "bad t=junk"), ($"DELETE /uri/{root}", null, 400, "name"),
            ($"POST /uri/{root}/new/?t=unlink&name=f", null, 404, "No such child: new"), ($"PUT /uri/{root}/g?t=uri", "", 400, "no cap"),
            ($"POST /uri/{root}?t=rename&from_name=f", null, 400, "to_name="), ($"POST /uri/{root}?t=start-manifest", null, 400, "ophandle="),
            ($"POST /uri/{root}/f?t=start-deep-check&ophandle=1", null, 400, "directory"), ("GET /operations/1", null, 404, "unknown/expired"),
            ($"POST /uri/{root}?t=set_children", "{", 400, "not valid JSON"), ($"POST /uri/{root}?t=set_children", "[]", 400, "JSON object"),
            ($"POST /uri/{root}?t=set_children", """{"g": ["filenode", {"metadata": 1}]}""", 400, "JSON object"),
            ($"POST /uri/{root}?t=set_children", """{"\ud800": ["filenode", {}]}""", 400, "JSON object"),
            ($"GET /named/{root}/f", null, 400, "file-cap"), ("PUT /file/URI:LIT:me/f", null, 400, "GET or HEAD"), ("GET /uri/URI:LIT:me/", null, 400, "slash"), ("GET /file", null, 404, "file-cap"),
        ];

        await Assert.AllAsync(mistakes, async mistake =>
            Assert.DoesNotContain(root.Split(':')[2], (await SendAsync(mistake.Request, mistake.Body)).Is(mistake.Status, mistake.Reason).Text));
        Assert.Equal("f", await NamesAsync(root));
    }

    [Fact]
    public async Task A_pasted_cap_redirects_with_its_other_arguments() =>
        Assert.Equal("/uri/URI%3ALIT%3Ame?filename=a%20b", (await SendAsync("GET /uri?uri=URI:LIT:me&filename=a%20b")).Is(302)["Location"]);

    [Fact]
    public async Task Markup_in_names_stays_text_on_every_page()
    {
        var root = await MkdirAsync("""{"<b>f": ["filenode", {"ro_uri": "URI:LIT:me"}], "u": ["unknown", {"ro_uri": "<b>cap"}]}""");

        await Assert.AllAsync(["/", $"/uri/{root}/", $"/uri/{root}/u?t=info", $"/uri/{root}?t=rename-form&name=%22%3Cb%3E"], async target =>
        {
            var page = (await SendAsync($"GET {target}")).Is(200, "&lt;b&gt;");
            Assert.DoesNotContain("<b>", page.Text);
            Assert.StartsWith("text/html", page["Content-Type"]);
        });
    }

    [Fact]
    public async Task Static_files_come_from_their_folder_only()
    {
        Directory.CreateDirectory(Path.Join(StaticDirectory, "app"));
        await File.WriteAllTextAsync(Path.Join(StaticDirectory, "app/index.html"), "page", Cancellation);
        await File.WriteAllTextAsync(Path.Join(StaticDirectory, "../secret"), "secret", Cancellation);

        Assert.Equal("text/html", (await SendAsync("GET /static/app/")).Is(200, "page")["Content-Type"]);
        Assert.Equal("./app/", (await SendAsync("GET /static/app")).Is(302)["Location"]);
        (await SendAsync("GET /static/app/index.html", null, ("Range", "bytes=1-"))).Is(206, "age");
        (await SendAsync("GET /static/")).Is(200, "app");
        await Assert.AllAsync(["../secret", "%2E%2E/secret", "..%2Fsecret", "absent"], async path => (await SendAsync($"GET /static/{path}")).Is(404));
    }

    [Theory]
    [InlineData("download", "progress", 0)]
    [InlineData("upload", "progress-hash", 1)]
    public async Task Status_lists_running_and_recent_transfers(string type, string measure, double progress)
    {
        var cap = await TextAsync("PUT /uri", Sample.Bytes(99));
        var (arrived, release) = (new TaskCompletionSource(), new TaskCompletionSource());
        Grid.Servers.ForEach(server => server.Before = _ =>
        {
            arrived.TrySetResult();
            return release.Task;
        });
        var transfer = type == "upload" ? SendAsync("PUT /uri", new byte[99]) : SendAsync($"GET /uri/{cap}");
        await arrived.Task.WaitAsync(Cancellation);

        var status = (await SendAsync("POST /status?t=json", new FormUrlEncodedContent([new("token", "ignored")]))).Json;
        release.SetResult();
        (await transfer).Ok();

        var (running, done) = (Assert.Single(status["active"]!.AsArray())!, Assert.Single(status["recent"]!.AsArray())!);
        Assert.Equal((type, progress, 99), ((string)running["type"]!, (double)running[measure]!, (int)running["total-size"]!));
        Assert.Equal(("upload", "Finished", $"{Cap.Parse(cap).Index}"), ((string)done["type"]!, (string)done["status"]!, (string)done["storage-index-string"]!));
        (await SendAsync("GET /status/")).Is(200, $"{Cap.Parse(cap).Index}");
    }

    [Fact]
    public async Task Status_gives_each_servers_share_of_the_work()
    {
        var cap = await TextAsync("PUT /uri", Sample.Bytes(10_000));
        await TextAsync($"GET /uri/{cap}");
        await TextAsync("PUT /uri?format=sdmf", Sample.Bytes(10_000));

        var recent = (await SendAsync("GET /status?t=json")).Json["recent"]!.AsArray();
        long[] BytesOf(string type) => [.. recent.Single(each => (string?)each!["type"] == type)!["servers"]!.AsArray().Select(server => (long)server!["bytes"]!)];

        // Each share has half of the file, and some hashes.
        Assert.All(["upload", "publish"], type => Assert.Equal(3, BytesOf(type).Count(bytes => bytes is > 5000 and < 10_000)));
        Assert.InRange(BytesOf("download").Count(bytes => bytes > 5000), 2, 3);
        Assert.Equal(recent[0]!.ToJsonString(), (await SendAsync($"GET /status/{recent[0]!["id"]}?t=json")).Json.ToJsonString());
        (await SendAsync("GET /status/upload-99")).Is(404, "not among");
    }

    [Theory]
    [InlineData("GET /uri/{0}", "MODE_READ")]
    [InlineData("PUT /uri/{0}", "MODE_WRITE")]
    [InlineData("POST /uri/{0}?t=check", "MODE_CHECK")]
    public async Task Status_lists_a_survey_of_a_mutable_file_as_a_mapupdate(string request, string mode)
    {
        var cap = await TextAsync("PUT /uri?format=sdmf", "contents");
        await TextAsync(request.Replace("{0}", cap));

        var survey = Assert.Single((await SendAsync("GET /status?t=json")).Json["recent"]!.AsArray(), each => (string?)each!["type"] == "mapupdate")!;

        Assert.Equal((mode, "Finished", $"{Cap.Parse(cap).Index}"), ((string)survey["mode"]!, (string)survey["status"]!, (string)survey["storage-index-string"]!));
        Assert.Equal(3, survey["servers"]!.AsArray().Count(server => (int)server!["requests"]! > 0));
    }

    [Fact]
    public async Task Only_a_browser_gets_an_error_as_a_page()
    {
        Assert.StartsWith("text/html", (await SendAsync("GET /absent", null, ("Accept", "text/html,application/xhtml+xml"))).Is(404, "nothing")["Content-Type"]);
        Assert.StartsWith("text/plain", (await SendAsync("GET /absent", null, ("Accept", "text/html, */*"))).Is(404, "nothing")["Content-Type"]);
    }

    [Fact]
    public async Task Another_part_of_the_node_can_add_a_route()
    {
        Api.Map("extra", (HttpContext context) => context.Response.WriteAsync("added"));

        Assert.Equal("added", await TextAsync("GET /extra/more"));
    }
}
