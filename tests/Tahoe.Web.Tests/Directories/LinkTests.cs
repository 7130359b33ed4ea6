using Tahoe.Core.Caps;

namespace Tahoe.Web.Tests.Directories;

public class LinkTests : GatewayTest
{
    [Theory]
    [InlineData("..", "..")]
    [InlineData("a%2Fb", "a/b")]
    [InlineData("a%252Fb+c", "a%2Fb+c")]
    [InlineData("e%CC%81", "\u00e9")]
    [InlineData("%E1%84%92%E1%85%A1%E1%86%AB%F0%9F%99%82", "\ud55c\U0001F642")]
    public async Task A_name_is_unescaped_once_and_filed_in_NFC(string escaped, string name)
    {
        var root = await MkdirAsync();

        await TextAsync($"PUT /uri/{root}/{escaped}", "x");

        Assert.Equal((name, "x"), (await NamesAsync(root), await TextAsync($"GET /uri/{root}/{Uri.EscapeDataString(name)}")));
        Assert.Equal("URI:LIT:pa", await TextAsync($"DELETE /uri/{root}/{escaped}"));
        (await SendAsync($"DELETE /uri/{root}/{escaped}")).Is(404, "No such child");
    }

    [Fact]
    public async Task Every_form_of_mkdir_links_the_right_kind()
    {
        const string Children = """{"f": ["filenode", {"ro_uri": "URI:LIT:me"}]}""";
        var root = await TextAsync("PUT /uri?t=mkdir&format=mdmf");

        var made = await TextAsync($"PUT /uri/{root}/a/b?t=mkdir&format=mdmf");
        Assert.Equal(made, await TextAsync($"POST /uri/{root}/a/b/?t=mkdir"));
        Assert.StartsWith("URI:DIR2:", await TextAsync($"POST /uri/{root}/c?t=mkdir-with-children", Children));
        Assert.StartsWith("URI:DIR2-LIT:", await TextAsync($"POST /uri/{root}?t=mkdir-immutable&name=d", Children));
        (await SendAsync($"POST /uri/{root}?t=mkdir-immutable&name=d", Children)).Is(409);
        (await SendAsync($"POST /uri/{root}?t=mkdir&name=d&replace=false")).Is(409);
        (await SendAsync($"POST /uri/{root}/d/f?t=mkdir")).Is(400);

        Assert.All([root, made], cap => Assert.StartsWith("URI:DIR2-MDMF:", cap));
        Assert.Equal(("a c d", "a", "a"), (await NamesAsync(root), await TextAsync($"GET /uri/{root}/c/f"), await TextAsync($"GET /uri/{root}/d/f")));
        Assert.StartsWith("uri/URI%3ADIR2%3A", (await SendAsync("POST /uri?t=mkdir&redirect_to_result=true")).Is(303)["Location"]);
    }

    [Fact]
    public async Task Moves_keep_metadata_and_replace_only_as_allowed()
    {
        var root = await MkdirAsync("""{"f": ["filenode", {"ro_uri": "URI:LIT:me", "metadata": {"k": 1}}], "g": ["filenode", {"ro_uri": "URI:LIT:mi"}]}""");
        await TextAsync($"POST /uri/{root}/sub?t=mkdir");
        var move = $"POST /uri/{root}?t=relink&from_name=f";

        (await SendAsync($"{move}&to_name=g&replace=false")).Is(409);
        (await SendAsync($"{move}&to_name=sub&replace=only-files")).Is(409);
        (await SendAsync($"{move}&to_dir={root}/absent")).Is(404);
        (await SendAsync($"{move}&to_dir={root}/g")).Is(400, "not a directory");
        (await SendAsync($"{move}&to_dir={Cap.Parse(root).ReadOnly!.Text}/sub")).Is(400, "NotWriteableError");
        (await SendAsync($"{move}&to_name=a/b")).Is(400, "slash");
        (await SendAsync($"{move}&replace=false")).Is(200, "thing moved");
        Assert.Equal("f g sub", await NamesAsync(root));
        await TextAsync($"{move}&to_name=g&replace=only-files");
        await TextAsync($"POST /uri/{root}", new FormUrlEncodedContent([new("t", "relink"), new("from_name", "g"), new("to_dir", $"{root}/sub/")]));

        Assert.Equal(("sub", "a", 1), (await NamesAsync(root), await TextAsync($"GET /uri/{root}/sub/g"), (int)(await AboutAsync($"{root}/sub/g"))["metadata"]!["k"]!));
    }

    [Fact]
    public async Task A_move_whose_destination_cannot_be_written_keeps_the_source()
    {
        var (source, destination) = (await MkdirAsync("""{"f": ["filenode", {"ro_uri": "URI:LIT:me"}]}"""), await MkdirAsync());
        LoseShares(destination, 2);

        (await SendAsync($"POST /uri/{source}?t=relink&from_name=f&to_dir={destination}")).Is(410);

        Assert.Equal("f", await NamesAsync(source));
        (await SendAsync($"GET /uri/{destination}?t=json")).Is(410, """{"error":"UnrecoverableFileError""");
    }

    [Fact]
    public async Task Set_children_is_all_or_nothing()
    {
        var root = await MkdirAsync("""{"f": ["filenode", {"ro_uri": "URI:LIT:me"}]}""");
        const string Both = """{"e": ["filenode", {"ro_uri": "URI:LIT:mi"}], "f": ["filenode", {"ro_uri": "URI:LIT:mi"}]}""";

        (await SendAsync($"POST /uri/{root}?t=set_children&overwrite=false", Both)).Is(409);
        (await SendAsync($"POST /uri/{root}?t=set_children&replace=false", Both)).Is(409);
        Assert.Equal("f", await NamesAsync(root));
        (await SendAsync($"POST /uri/{root}?t=set-children", Both, ("Content-Type", "application/x-www-form-urlencoded"))).Is(200);

        Assert.Equal(("e f", "b"), (await NamesAsync(root), await TextAsync($"GET /uri/{root}/f")));
    }

    [Fact]
    public async Task Read_only_is_transitive_and_no_write_weakens_a_link()
    {
        var root = await MkdirAsync();
        var child = await TextAsync($"POST /uri/{root}/sub?t=mkdir");
        await TextAsync($"POST /uri/{root}?t=set_children", $$$"""{"weak": ["dirnode", {"rw_uri": "{{{child}}}", "metadata": {"no-write": true}}]}""");
        var readOnly = await TextAsync($"GET /uri/{root}?t=readonly-uri");

        Assert.Equal(child, (string?)(await ChildAsync(root, "sub"))["rw_uri"]);
        Assert.Null((await ChildAsync(root, "weak"))["rw_uri"]);
        Assert.All([await TextAsync($"GET /uri/{readOnly}?t=json"), await TextAsync($"GET /uri/{readOnly}/")], page => Assert.DoesNotContain(child.Split(':')[2], page));
        (await SendAsync($"PUT /uri/{readOnly}/sub/f", "x")).Is(400, "NotWriteableError");
        (await SendAsync($"DELETE /uri/{readOnly}/sub")).Is(400, "NotWriteableError");
    }

    [Fact]
    public async Task Racing_puts_into_one_new_directory_all_land()
    {
        var root = await MkdirAsync();

        await Task.WhenAll(Enumerable.Range(0, 6).Select(number => TextAsync($"PUT /uri/{root}/new/{number}", "x")));

        Assert.Equal("0 1 2 3 4 5", await NamesAsync($"{root}/new"));
    }

    [Fact]
    public async Task A_change_by_another_client_is_seen_at_once()
    {
        var root = await MkdirAsync();
        await TextAsync($"PUT /uri/{root}/ours", "x");
        Assert.Equal("ours", await NamesAsync(root));

        await Grid.Client(new(2, 1, 3)).Directories.UnlinkAsync((DirectoryCap)Cap.Parse(root), "ours", Cancellation);
        await TextAsync($"POST /uri/{root}?t=uri&name=%E9&_charset=latin-1&uri=URI:LIT:me");

        Assert.Equal("é", await NamesAsync(root));
    }

    [Fact]
    public async Task Unknown_caps_survive_and_show_their_prefix()
    {
        var root = await MkdirAsync("""{"u": ["unknown", {"rw_uri": "x:w", "ro_uri": "x:r"}]}""");
        await TextAsync($"POST /uri/{root}?t=rename&from_name=u&to_name=v");
        await TextAsync($"PUT /uri/{root}/i?t=uri", "imm.x:i");

        var (moved, immutable) = (await AboutAsync($"{root}/v"), await AboutAsync($"{root}/i"));

        Assert.Equal(("x:w", "ro.x:r", true), ((string)moved["rw_uri"]!, (string)moved["ro_uri"]!, (bool)moved["mutable"]!));
        Assert.Equal(("imm.x:i", false), ((string)immutable["ro_uri"]!, (bool)immutable["mutable"]!));
        (await SendAsync($"GET /uri/{root}/v")).Is(400, "unknown URI type");
        (await SendAsync($"PUT /uri/{root}/lone?t=uri", "x:w")).Is(400, "MustNotBeUnknownRWError");
        (await SendAsync($"PUT /uri/{root}/untrue?t=uri", $"ro.{root}")).Is(400, "can write");
        (await SendAsync("POST /uri?t=mkdir-immutable", $$"""{"d": ["dirnode", {"rw_uri": "{{root}}"}]}""")).Is(400, "MustBeDeepImmutableError");
    }

    [Theory]
    [InlineData("mkdir-with-children")]
    [InlineData("mkdir-immutable")]
    public async Task A_large_listing_arrives_whole(string verb)
    {
        var root = await TextAsync($"POST /uri?t={verb}", $"{{{string.Join(',', Enumerable.Range(0, 3000).Select(number => $$"""
            "{{number}}": ["filenode", {"ro_uri": "URI:LIT:me"}]
            """))}}}");

        Assert.Equal(3000, (await AboutAsync(root))["children"]!.AsObject().Count);
    }
}
