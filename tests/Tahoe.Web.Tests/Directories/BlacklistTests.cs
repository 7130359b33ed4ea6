namespace Tahoe.Web.Tests.Directories;

public class BlacklistTests : GatewayTest
{
    [Fact]
    public async Task Every_route_to_a_prohibited_object_is_refused_but_its_parent_keeps_it()
    {
        var root = await MkdirAsync();
        var (file, slot) = (await TextAsync($"PUT /uri/{root}/file", Sample.Bytes(99)), await TextAsync($"PUT /uri/{root}/slot?mutable=true", "x"));
        var directory = await TextAsync($"POST /uri/{root}/sub?t=mkdir");
        await TextAsync($"PUT /uri/{directory}/inner", "x");
        Array.ForEach([file, slot, directory], cap => Prohibit(cap, "<b>not here"));
        string[] requests =
        [
            $"GET /uri/{file}", $"GET /cap/{file}?t=json", $"GET /file/{file}/@@named=/f", $"GET /named/{file}/f", $"GET /uri/{root}/file?t=info",
            $"GET /uri/{root}/file?t=uri", $"POST /uri/{file}?t=check", $"PUT /uri/{slot}", $"PUT /uri/{root}/slot", $"GET /uri/{root}/sub/",
            $"GET /uri/{root}/sub/inner", $"PUT /uri/{root}/sub/new", $"DELETE /uri/{directory}/inner", $"POST /uri/{directory}?t=stream-manifest",
            $"POST /uri/{root}?t=relink&from_name=file&to_dir={root}/sub",
        ];

        await Assert.AllAsync(requests, async request => (await SendAsync(request)).Is(403, "Access Prohibited: <b>not here"));

        await TextAsync($"PUT /uri/{root}/other", "x");
        Assert.Equal("file other slot sub", await NamesAsync(root));
        (await SendAsync($"GET /uri/{root}/")).Is(200, "<s>file</s>").Is(200, "&lt;b&gt;not here");
        Assert.DoesNotContain("inner", await TextAsync($"POST /uri/{root}?t=stream-manifest"));
        Assert.Equal(file, await TextAsync($"DELETE /uri/{root}/file"));
    }
}
