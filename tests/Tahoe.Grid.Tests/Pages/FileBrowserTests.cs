using System.Text;
using System.Text.Json.Nodes;
using Tahoe.Core.Caps;
using static Tahoe.Grid.Tests.Pages.BrowsedGrid;

namespace Tahoe.Grid.Tests.Pages;

[Collection<Browsed>]
public class FileBrowserTests(BrowsedGrid grid)
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_file_is_uploaded_browsed_renamed_downloaded_checked_and_unlinked(bool scripts)
    {
        var content = Sample.Bytes(scripts ? 300_000 : 300_001);
        await using var tab = await grid.OpenAsync("/", scripts);
        await tab.FollowAsync("Make a directory");
        await tab.ClickAsync("New directory");
        await tab.FillAsync("Name", "Letters");
        await tab.FollowAsync("Create");
        await tab.FollowAsync("Letters");

        await tab.ClickAsync("Upload");
        await tab.ChooseAsync(("draft.bin", content), ("note.txt", "hello"u8.ToArray()));
        await (scripts ? tab.ClickAsync("Upload files") : tab.FollowAsync("Upload files"));
        await tab.ListsAsync("draft.bin", "note.txt");
        Assert.Equal("Letters", await tab.TextAsync("h1"));
        Assert.Equal(["300 kB", "5 B"], await tab.TextsAsync("tbody td:nth-child(2)"));

        await tab.ClickAsync("Actions for draft.bin");
        await tab.FollowAsync("Rename or move");
        await tab.FillAsync("New name", "résumé #1.bin");
        await tab.FollowAsync("Rename");
        await tab.ClickAsync("Actions for note.txt");
        await tab.FollowAsync("Unlink");
        await tab.ListsAsync("résumé #1.bin");

        await tab.ClickAsync("Actions for résumé #1.bin");
        Assert.Equal(content, await tab.DownloadAsync("Download", "résumé #1.bin"));
        await tab.LeaveAsync(() => tab.Page.ClickAsync(".choices a[href*='t=info']"));
        await tab.TickAsync("Read and verify");
        await tab.FollowAsync("Check");
        Assert.Equal("Healthy", await tab.TextAsync(".notice strong"));
        Assert.Equal(4, (await tab.TextsAsync(".shares .share.good")).Length);
        Assert.Empty(tab.Faults);
    }

    [Fact]
    public async Task A_directory_is_made_by_keyboard_alone()
    {
        await using var tab = await grid.OpenAsync(await grid.MakeDirectoryAsync());
        Task<string> FocusedAsync() => tab.Page.EvaluateExpressionAsync<string>("document.activeElement.name || document.activeElement.innerText");
        for (var presses = 0; await FocusedAsync() != "New directory"; presses++)
        {
            Assert.True(presses < 20, "Tab does not reach the menu.");
            await tab.Page.Keyboard.PressAsync("Tab");
        }

        await tab.Page.Keyboard.PressAsync("Enter");
        await Wait.UntilAsync("the field to take the focus", async () => await FocusedAsync() == "name");
        await tab.Page.Keyboard.TypeAsync("typed");
        await tab.LeaveAsync(() => tab.Page.Keyboard.PressAsync("Enter"));

        await tab.ListsAsync("typed");
    }

    [Fact]
    public async Task Dropped_files_are_stored_and_replace_nothing_unasked()
    {
        var directory = await grid.MakeDirectoryAsync();
        await grid.SendAsync(HttpMethod.Put, $"{directory}/taken", "old");
        await using var tab = await grid.OpenAsync(directory);

        await tab.DropAsync(("fresh", Sample.Bytes(5000)), ("taken", "new"u8.ToArray()));
        await tab.ListsAsync("fresh", "taken");

        Assert.Equal(("Stored", "old"), (await tab.TextAsync("#uploads .good span"), await grid.SendAsync(HttpMethod.Get, $"{directory}/taken")));
        Assert.Contains("That name is taken", await tab.TextAsync("#uploads .bad"));
        await tab.ClickAsync("Upload");
        await tab.TickAsync("Replace files");
        await tab.DropAsync(("taken", "new"u8.ToArray()));
        await Wait.UntilAsync("the file to be replaced", async () => await grid.SendAsync(HttpMethod.Get, $"{directory}/taken") == "new");
        Assert.Empty(await tab.Page.QuerySelectorAllAsync("[name=replace]:checked"));
    }

    [Fact]
    public async Task A_cap_is_attached_and_the_read_only_link_can_change_nothing()
    {
        var directory = await grid.MakeDirectoryAsync();
        await using var tab = await grid.OpenAsync("/");
        await tab.ChooseAsync(("loose.txt", Sample.Bytes(700)));
        await tab.FollowAsync("Upload");
        var cap = await tab.TextAsync(".copyable pre");

        await tab.GoAsync("/");
        await tab.FillAsync("Cap", directory["/uri/".Length..]);
        await tab.FollowAsync("Open");
        await tab.ClickAsync("Attach a cap");
        await tab.FillAsync("Name", "kept");
        await tab.FillAsync("Cap", cap);
        await tab.FollowAsync("Attach");
        await tab.FollowAsync("Read-only link");

        await tab.ListsAsync("kept");
        Assert.Equal(Sample.Bytes(700), await grid.Node.FetchAsync(HttpMethod.Get, $"{directory}/kept"));
        Assert.Empty(await tab.TextsAsync("form[method=post]"));
        Assert.DoesNotContain(directory.Split(':')[2], await tab.Page.GetContentAsync());
    }

    [Fact]
    public async Task Ten_thousand_entries_come_sorted_and_a_page_at_a_time()
    {
        var children = new JsonObject(Enumerable.Range(0, 10_000).Select(number => KeyValuePair.Create<string, JsonNode?>($"f{number:0000}", new JsonArray("filenode", new JsonObject
        {
            ["ro_uri"] = new LiteralCap(new byte[number == 4321 ? 9 : 1]).Text,
            ["metadata"] = new JsonObject { ["mtime"] = number == 777 ? 2e9 : 1e9 },
        }))));
        await using var tab = await grid.OpenAsync(await grid.MakeDirectoryAsync(children.ToJsonString()));
        async Task<string> FirstAsync() => (await tab.TextsAsync(".entry"))[0];

        Assert.Equal((200, "f0000"), ((await tab.TextsAsync(".entry")).Length, await FirstAsync()));
        foreach (var (link, first) in new[] { ("Next", "f0200"), ("Name", "f9999"), ("Size", "f4321"), ("Modified", "f0777") })
        {
            await tab.FollowAsync(link);
            Assert.Equal(first, await FirstAsync());
        }

        await tab.FillAsync("Filter by name", "F9876");
        await tab.LeaveAsync(() => tab.Page.Keyboard.PressAsync("Enter"));
        await tab.ListsAsync("f9876");
    }

    [Fact]
    public async Task The_picture_of_a_check_shows_who_lost_a_share()
    {
        var cap = await grid.Node.PutAsync(Sample.Bytes(4444));
        var lost = Array.FindAll(grid.Neighbour.ShareFiles(), file => file.Contains($"{Cap.Parse(cap).Index}", StringComparison.Ordinal));
        Array.ForEach(lost, File.Delete);
        await using var tab = await grid.OpenAsync($"/uri/{cap}?t=info");

        await tab.FollowAsync("Check");

        Assert.StartsWith("Not Healthy", await tab.TextAsync(".notice.warn"));
        Assert.Equal(lost.Select(Path.GetFileName), await tab.TextsAsync(".shares thead .bad"));
        Assert.Equal(Markup, await tab.TextAsync(".shares tbody tr:not(:has(.good)) .name"));
    }

    [Fact]
    public async Task Names_and_nicknames_with_markup_stay_text()
    {
        var directory = await grid.MakeDirectoryAsync(new JsonObject { ["future"] = new JsonArray("unknown", new JsonObject { ["ro_uri"] = Markup }) }.ToJsonString());
        await using var tab = await grid.OpenAsync(directory);
        await tab.DropAsync((Markup.Replace("\"", ""), Sample.Bytes(600)));
        await tab.ListsAsync(Markup.Replace("\"", ""), "future");
        Assert.Empty(await tab.TextsAsync("#injected"));
        Assert.Equal([Markup.Replace("\"", "")], await tab.TextsAsync(".entry a"));

        var name = Uri.EscapeDataString(Markup);
        await grid.SendAsync(HttpMethod.Put, $"{directory}/{name}/{name}", "x");
        string[] addresses =
        [
            directory, $"{directory}/{name}/", $"{directory}/{name}?t=info", $"{directory}/future?t=info", $"{directory}?t=rename-form&name={name}", $"{directory}/{name}-absent",
            "/", $"{grid.Neighbour.WebAddress}", $"{grid.Introducer.WebAddress}", $"{grid.Gatherer.WebAddress}",
        ];
        foreach (var address in addresses)
        {
            await tab.GoAsync(address);
            await tab.ShowsMarkupAsTextAsync();
        }
    }

    [Fact]
    public async Task A_stored_page_cannot_read_the_page_that_links_it()
    {
        var directory = await grid.MakeDirectoryAsync();
        await grid.Node.FetchAsync(HttpMethod.Put, $"{directory}/page.html", new ByteArrayContent(Encoding.UTF8.GetBytes(
            "<main>inert</main><script>document.body.innerHTML = '<main>ran</main>'</script>")));
        await using var tab = await grid.OpenAsync(directory);

        // The worst case: a window that has the directory's page as its opener.
        var opened = new TaskCompletionSource<PuppeteerSharp.IPage>();
        tab.Page.Popup += (_, popup) => opened.SetResult(popup.PopupPage);
        await tab.Page.EvaluateExpressionAsync("void open(document.querySelector('.entry a').href)");
        await using var stored = await opened.Task.WaitAsync(Wait.Limit, Wait.Cancellation);
        await stored.WaitForSelectorAsync("main", new() { Timeout = (int)Wait.Limit.TotalMilliseconds });

        Assert.Equal(["inert", "", "SecurityError"], await stored.EvaluateFunctionAsync<string[]>("""
            () => [document.body.innerText, document.referrer, (() => { try { return opener.location.href; } catch (error) { return error.name; } })()]
            """));
        Assert.DoesNotContain(directory.Split(':')[2], stored.Url);
    }
}
