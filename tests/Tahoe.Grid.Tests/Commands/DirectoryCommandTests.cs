using System.Security.Cryptography;
using Tahoe.Core.Caps;

namespace Tahoe.Grid.Tests.Commands;

public sealed class DirectoryCommandTests(SharedGrid shared) : FileStoreTest(shared)
{
    [Fact]
    public async Task A_listing_has_Python_Tahoes_order_and_columns()
    {
        var cap = await WebAsync(HttpMethod.Post, "/uri?t=mkdir-immutable", """
            {"😀": ["filenode", {"ro_uri": "URI:LIT:me", "metadata": {"ctime": 1000000000.9}}],
             "～～": ["dirnode", {"ro_uri": "URI:DIR2-LIT:", "metadata": {"ctime": "soon"}}],
             "future": ["unknown", {"ro_uri": "imm.URI:X:1", "metadata": {"ctime": 1e300}}]}
            """);
        User.Environment["TZ"] = "UTC";

        Assert.Equal("future\n～～\n😀\n", await TahoeAsync("ls", cap));
        Assert.Equal("""
            ?r-- ?            - future? imm.URI:X:1
            dr-x -            -     ～～/ URI:DIR2-LIT:
            -r-- 1 Sep 09  2001       😀 URI:LIT:me

            """, await TahoeAsync("ls", "-lF", "--read", cap + "/"));
        Assert.Equal("😀 URI:LIT:me\n", await TahoeAsync("ls", "--uri", cap + ":./😀"));
        Assert.Equal(await WebAsync(HttpMethod.Get, $"/uri/{cap}?t=json") + "\n", await TahoeAsync("ls", "--json", cap));
        (await TryAsync("ls", "absent")).FailedWith("No such file or directory", exitCode: 2);
        Assert.Equal(400 & 0xFF, (await TryAsync("ls", cap + "/😀/below")).ExitCode);
    }

    [Fact]
    public async Task Mkdir_makes_parents_keeps_what_exists_and_reports_a_refusal()
    {
        var made = await TahoeAsync("mkdir", "--format=mdmf", "/a/b c/");
        await StoreAsync("a/b c/file", "kept");

        Assert.StartsWith("URI:DIR2-MDMF:", made);
        Assert.Equal(made, await TahoeAsync("mkdir", "tahoe:a/b c"));
        Assert.Equal("kept", await ReadAsync("a/b c/file"));
        Assert.StartsWith("URI:DIR2:", await TahoeAsync("--quiet", "mkdir"));
        Assert.Equal(1, (await TryAsync("mkdir", Cap.Parse(RootCap).ReadOnly!.Text + "/new")).ExitCode);
    }

    [Fact]
    public async Task Names_are_linked_moved_and_removed()
    {
        const string Odd = "a b+c&d=%2F?#ü";
        await StoreAsync(Odd, "content");

        Assert.Equal("OK\n", await TahoeAsync("ln", Odd, "new/parents/"));
        Assert.Equal("OK\n", await TahoeAsync("mv", Odd, "other/renamed"));
        Assert.Equal("new other", await NamesAsync());
        Assert.Equal("OK\n", await TahoeAsync("mv", $"new/parents/{Odd}", "tahoe:"));
        Assert.Equal(("content", "content"), (await ReadAsync(Odd), await ReadAsync("other/renamed")));
        Assert.Equal("200 OK\n", await TahoeAsync("rm", Odd));
        Assert.Equal("200 OK\n", await TahoeAsync("unlink", "new"));
        Assert.Equal(1, (await TryAsync("unlink", "new")).ExitCode);
        (await TryAsync("unlink", "tahoe:")).FailedWith("a path must be given");
        Assert.Equal("other", await NamesAsync());
    }

    [Fact]
    public async Task No_move_loses_a_file_or_a_directory()
    {
        await StoreAsync("dir/\u00E9", "content");

        await TahoeAsync("mv", "dir/\u00E9", $"{RootCap}/dir/e\u0301");
        (await TryAsync("mv", "dir", "dir/new/")).FailedWith("into itself");
        Assert.Contains("can't overwrite a directory", (await TryAsync("mv", "dir/\u00E9", "dir")).Errors);
        Assert.Contains("can't overwrite a directory", (await TryAsync("ln", "dir/\u00E9", "dir")).Errors);
        (await TryAsync("mv", Cap.Parse(RootCap).ReadOnly!.Text + "/dir/\u00E9", "copy")).FailedWith("stays", exitCode: 2);

        Assert.Equal(("copy dir", "\u00E9", "content"), (await NamesAsync(), await NamesAsync("dir"), await ReadAsync("dir/\u00E9")));
    }

    [Fact]
    public async Task A_move_tells_names_apart_by_the_white_space_around_them()
    {
        await WebAsync(HttpMethod.Post, Address("") + "?t=set_children", """
            {"a": ["filenode", {"ro_uri": "URI:LIT:me"}], "b": ["filenode", {"ro_uri": "URI:LIT:mi"}],
             " a": ["filenode", {"ro_uri": "URI:LIT:mm", "metadata": {"note": 7}}]}
            """);

        await TahoeAsync("mv", "tahoe: a", "tahoe:b\t");
        await TahoeAsync("mv", "tahoe:b\t", "tahoe:");

        Assert.Equal(("a b b\t", "a", "b", "c"), (await NamesAsync(), await ReadAsync("a"), await ReadAsync("b"), await ReadAsync("b\t")));
        Assert.Equal(7, (int)(await ChildrenAsync())["b\t"]![1]!["metadata"]!["note"]!);
    }

    [Fact]
    public async Task Put_makes_a_mutable_file_from_a_key_and_overwrites_it_by_path_or_cap()
    {
        using var key = RSA.Create(2048);
        var pem = Local("key.pem", key.ExportRSAPrivateKeyPem());

        var cap = await TahoeAsync("put", "--mutable", "--private-key-path", pem, Local("in", "first"), "dir/file");
        Assert.Equal(cap, await TahoeAsync("put", Local("in", "second"), "dir/file"));
        Assert.Equal(cap, await TahoeAsync("put", Local("in", "third"), cap.Trim()));

        Assert.Equal("third", await TahoeAsync("get", "dir/file"));
        var fingerprint = Core.Hashing.TaggedHasher.Of("allmydata_mutable_pubkey_to_fingerprint_v1"u8, key.ExportSubjectPublicKeyInfo());
        Assert.EndsWith($":{fingerprint}\n", cap);
        (await TryAsync("put", "--private-key-path", pem, pem)).FailedWith("add --mutable");
        (await TryAsync("put", "-m", "--private-key-path", Grid.PathOf("in"), pem)).FailedWith("RSA private key");
        (await TryAsync("put", pem, "tahoe:/file")).FailedWith("slash");
    }

    [Fact]
    public async Task Webopen_hands_the_address_to_the_users_browser()
    {
        User.Environment["BROWSER"] = "no-such-browser:echo opened %s";

        Assert.Equal($"opened {User.WebAddress}uri/{Uri.EscapeDataString(RootCap)}/a%20b?t=info\n", await TahoeAsync("webopen", "-i", "a b"));
        Assert.Equal($"opened {User.WebAddress}\n", await TahoeAsync("webopen"));
    }
}
