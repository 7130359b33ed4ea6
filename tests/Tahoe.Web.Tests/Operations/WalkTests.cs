using System.Text.Json.Nodes;
using Tahoe.Core.Caps;
using Tahoe.Web.Operations;

namespace Tahoe.Web.Tests.Operations;

public class WalkTests : GatewayTest
{
    private const string Empty = "URI:DIR2-LIT:";

    [Theory]
    [InlineData("stream-manifest")]
    [InlineData("stream-deep-check")]
    [InlineData("stream-deep-check&repair=true&verify=true&add-lease=true")]
    public async Task A_walk_meets_each_object_once_in_a_fixed_order(string verb)
    {
        var units = await StreamAsync((await TreeAsync()).Root, verb);

        Assert.Equal(
            ["directory ", "unknown z", "file b", "file lit", "directory a", "file a/m"],
            units[..^1].Select(unit => $"{unit["type"]} {string.Join('/', unit["path"]!.AsArray())}"));
        var totals = units[^1]["stats"]!;
        string[] counts = ["count-directories", "count-files", "count-mutable-files", "count-unknown", "size-immutable-files", "size-literal-files", "largest-directory-children"];
        Assert.Equal([2, 3, 1, 1, 1000, 1, 5], counts.Select(name => (int)totals[name]!));
        Assert.Equal("[[1,3,1],[317,1000,1]]", totals["size-files-histogram"]!.ToJsonString());
    }

    [Fact]
    public async Task A_lost_directory_ends_a_stream_with_an_error_and_fails_a_handle()
    {
        var (root, _, directory) = await TreeAsync();
        LoseShares(directory, 2);

        var lines = (await TextAsync($"POST /uri/{root}?t=stream-deep-check")).Split('\n');
        await SendAsync($"POST /uri/{root}?t=start-manifest&ophandle=h");

        var error = Array.FindIndex(lines, line => line.StartsWith("ERROR: UnrecoverableFileError", StringComparison.Ordinal));
        Assert.False((bool)JsonNode.Parse(lines[error - 1])!["check-results"]!["results"]!["recoverable"]!);
        Assert.DoesNotContain(lines, line => line.Contains("\"stats\""));
        (await FinishedAsync("h")).Is(410, "UnrecoverableFileError");
    }

    [Fact]
    public async Task Deep_check_finds_what_is_lost_and_deep_repair_restores_it()
    {
        var (root, file, directory) = await TreeAsync();
        Array.ForEach([file, directory], cap => LoseShares(cap, 1));

        var (check, repair, after) = (await RunAsync(root, "start-deep-check"), await RunAsync(root, "start-deep-check&repair=true"), await RunAsync(root, "start-deep-check&verify=true"));

        Assert.Equal((4, 2), ((int)check["count-objects-checked"]!, (int)check["count-objects-unhealthy"]!));
        Assert.Equal(["b", "a"], check["list-unhealthy-files"]!.AsArray().Select(entry => (string)entry![0]![0]!));
        Assert.Equal((2, 4), ((int)repair["count-repairs-successful"]!, (int)repair["count-objects-healthy-post-repair"]!));
        Assert.Equal(4, (int)after["count-objects-healthy"]!);
    }

    [Fact]
    public async Task An_object_that_was_not_checked_is_never_called_healthy()
    {
        var (root, file, _) = await TreeAsync();
        Prohibit(file, "no");

        var unit = (await StreamAsync(root, "stream-deep-check")).Single(unit => (string?)unit["cap"] == file)["check-results"]!;

        Assert.Equal((false, "Not checked: Access Prohibited: no"), ((bool)unit["results"]!["healthy"]!, (string)unit["summary"]!));
        Assert.Null(unit["results"]!["count-shares-good"]);
        Assert.Equal(1, (int)(await RunAsync(root, "start-deep-check"))["count-objects-unhealthy"]!);
        (await SendAsync($"GET /operations/h/{Cap.Parse(file).Index}")).Is(200, "Access Prohibited");
    }

    [Fact]
    public async Task Handles_give_manifests_sizes_and_totals()
    {
        var (root, file, _) = await TreeAsync();

        var manifest = await RunAsync(root, "start-manifest");
        Assert.Equal((6, 4, 4), (manifest["manifest"]!.AsArray().Count, manifest["verifycaps"]!.AsArray().Count, manifest["storage-index"]!.AsArray().Count));
        (await SendAsync("GET /operations/h?output=text")).Is(200, $"finished: yes\n {root}\n").Is(200, $"\nb {file}\n");
        (await SendAsync("GET /operations/h")).Is(200, file);

        var totals = await RunAsync(root, "start-deep-stats");
        await RunAsync(root, "start-deep-size");
        Assert.Equal($"finished: yes\nsize: {1000 + (int)totals["size-directories"]!}\n", await TextAsync("GET /operations/h"));
    }

    [Theory]
    [InlineData("", 24 * 3600)]
    [InlineData("&retain-for=10", 10)]
    public async Task A_collected_handle_lasts_as_long_as_it_should(string query, int seconds)
    {
        await RunAsync(Empty, "start-deep-stats");
        await TextAsync($"GET /operations/h?t=status{query}");
        Clock.Advance(TimeSpan.FromSeconds(seconds - 1));
        await TextAsync($"GET /operations/h?t=status{query}");
        Clock.Advance(TimeSpan.FromSeconds(seconds));

        (await SendAsync("GET /operations/h")).Is(404);
    }

    [Fact]
    public async Task Cancelling_or_releasing_ends_a_handle()
    {
        var root = await MkdirAsync();
        await RunAsync(Empty, "start-deep-stats");
        await TextAsync("GET /operations/h?release-after-complete=true");
        (await SendAsync("GET /operations/h")).Is(404);

        Grid.Servers.ForEach(server => server.HangsOn = _ => true);
        await SendAsync($"POST /uri/{root}?t=start-manifest&ophandle=h");
        (await SendAsync("GET /operations/h?release-after-complete=true")).Is(200, "refresh");
        Assert.False((bool)(await SendAsync("POST /operations/h?t=cancel&output=JSON")).Json["finished"]!);
        (await SendAsync("GET /operations/h")).Is(404);
    }

    [Fact]
    public async Task A_full_table_of_handles_gives_up_only_results_that_were_fetched()
    {
        for (var handle = 0; handle < OperationTable.MaxHandles; handle++)
        {
            (await SendAsync($"POST /uri/{Empty}?t=start-deep-stats&ophandle={handle}")).Is(302);
        }

        (await SendAsync($"POST /uri/{Empty}?t=start-deep-stats&ophandle=more")).Is(503);
        await FinishedAsync("7");
        (await SendAsync($"POST /uri/{Empty}?t=start-deep-stats&ophandle=more")).Is(302);
        (await SendAsync("GET /operations/7")).Is(404);
    }

    /// <summary>A tree with every kind of child, a file linked twice, and a cycle.</summary>
    private async Task<(string Root, string File, string Directory)> TreeAsync()
    {
        var root = await MkdirAsync("""{"lit": ["filenode", {"ro_uri": "URI:LIT:me"}], "z": ["unknown", {"ro_uri": "x:r"}]}""");
        var file = await TextAsync($"PUT /uri/{root}/b", Sample.Bytes(1000));
        await TextAsync($"PUT /uri/{root}/c?t=uri", file);
        await TextAsync($"PUT /uri/{root}/a/m?format=mdmf", "x");
        await TextAsync($"PUT /uri/{root}/a/loop?t=uri", Cap.Parse(root).ReadOnly!.Text);
        return (root, file, await TextAsync($"GET /uri/{root}/a?t=uri"));
    }

    private async Task<JsonNode[]> StreamAsync(string root, string verb) =>
        Array.ConvertAll((await TextAsync($"POST /uri/{root}?t={verb}")).TrimEnd('\n').Split('\n'), line => JsonNode.Parse(line)!);

    private async Task<JsonNode> RunAsync(string root, string verb)
    {
        Assert.Equal("/operations/h?output=JSON", (await SendAsync($"POST /uri/{root}?t={verb}&ophandle=h&output=JSON")).Is(302)["Location"]);
        return (await FinishedAsync("h")).Json;
    }

    private async Task<Reply> FinishedAsync(string handle)
    {
        while (true)
        {
            if (await SendAsync($"GET /operations/{handle}?output=JSON") is var reply && (reply.Status != 200 || (bool)reply.Json["finished"]!))
            {
                return reply;
            }

            await Task.Delay(5, Cancellation);
        }
    }
}
