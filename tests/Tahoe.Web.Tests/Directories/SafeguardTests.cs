using System.IO.Compression;

namespace Tahoe.Web.Tests.Directories;

/// <summary>Requests that would succeed and lose something are refused.</summary>
public class SafeguardTests : GatewayTest
{
    [Theory]
    [InlineData("d")]
    [InlineData("d/sub")]
    public async Task A_directory_is_not_moved_into_itself(string destination)
    {
        var root = await MkdirAsync();
        await TextAsync($"PUT /uri/{root}/d/sub/f", "x");
        (await SendAsync($"POST /uri/{root}?t=relink&from_name=d&to_dir={root}/{destination}")).Is(400);
        (await SendAsync($"POST /uri/{root}?t=relink&from_name=d&to_dir={await TextAsync($"GET /uri/{root}/{destination}?t=uri")}")).Is(400);
        Assert.Equal("x", await TextAsync($"GET /uri/{root}/d/sub/f"));
    }

    [Fact]
    public async Task A_directory_that_links_back_to_its_parent_or_to_a_lost_one_can_be_moved()
    {
        var (root, lost) = (await MkdirAsync(), await MkdirAsync());
        await TextAsync($"PUT /uri/{root}/d/up?t=uri", root);
        await TextAsync($"PUT /uri/{root}/d/lost?t=uri", lost);
        await TextAsync($"POST /uri/{root}/e?t=mkdir");
        LoseShares(lost, Grid.Servers.Count);

        await TextAsync($"POST /uri/{root}?t=relink&from_name=d&to_dir={root}/e");

        Assert.Equal(("e", "d"), (await NamesAsync(root), await NamesAsync($"{root}/e")));
    }

    [Fact]
    public async Task A_name_with_a_blank_at_its_end_is_not_taken_for_its_neighbour()
    {
        var (root, other) = (await MkdirAsync(), await MkdirAsync());
        await TextAsync($"PUT /uri/{root}/a", "plain");
        await TextAsync($"PUT /uri/{root}/a%20", "blank");

        await TextAsync($"POST /uri/{root}?t=relink&from_name=a%20&to_name=a%20&to_dir={other}");
        await TextAsync($"POST /uri/{root}?t=rename&from_name=a%20&to_name=b%20");

        Assert.Equal(("blank", "plain"), (await TextAsync($"GET /uri/{other}/a%20"), await TextAsync($"GET /uri/{root}/b")));
    }

    [Fact]
    public async Task A_compressed_file_is_not_patched()
    {
        using var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.Fastest))
        {
            gzip.Write("some plain text"u8);
        }

        var root = await MkdirAsync();
        (await SendAsync($"PUT /uri/{root}/f?format=MDMF", packed.ToArray(), ("Content-Encoding", "gzip"))).Ok();
        (await SendAsync($"PUT /uri/{root}/f?offset=12", "patch")).Is(400);
        Assert.Equal("some plain text", await TextAsync($"GET /uri/{root}/f"));
    }

    [Fact]
    public async Task Nothing_is_written_below_a_parent_whose_newer_version_is_away_until_a_forced_repair()
    {
        var root = await MkdirAsync();
        await TextAsync($"POST /uri/{root}/sub?t=mkdir");
        await Grid.AddAsync(2);
        Grid.Offline.Add(Grid.Servers[0]);
        await TextAsync($"POST /uri/{root}?t=check&repair=true");
        Grid.Offline.Add(Grid.Servers[1]);
        await TextAsync($"DELETE /uri/{root}/sub");
        Grid.Offline.SymmetricExceptWith(Grid.Servers);

        Assert.Equal("sub", await NamesAsync(root));
        Assert.Contains("--force", (await SendAsync($"PUT /uri/{root}/sub/f", "x")).Is(410).Text);

        await TextAsync($"POST /uri/{root}?t=check&repair=true&force=true");
        (await SendAsync($"PUT /uri/{root}/sub/f", "x")).Is(201);
    }
}
