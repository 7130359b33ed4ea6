using System.Collections.Concurrent;
using PuppeteerSharp;

namespace Tahoe.Grid.Tests.Pages;

/// <summary>A browser tab, used as a person would: by the words on links, buttons and labels.</summary>
internal sealed class Tab(IPage page, Uri home, string folder) : IAsyncDisposable
{
    private readonly ConcurrentQueue<string> faults = new();

    public IPage Page => page;

    /// <summary>Errors in scripts, and whatever a page's policy had to block.</summary>
    public IEnumerable<string> Faults => faults;

    public static async Task<Tab> CreateAsync(IBrowser browser, Uri home, string folder, bool scripts)
    {
        var page = await browser.NewPageAsync();
        var tab = new Tab(page, home, Directory.CreateDirectory(folder).FullName);
        page.DefaultTimeout = page.DefaultNavigationTimeout = (int)Wait.Limit.TotalMilliseconds;
        page.PageError += (_, error) => tab.faults.Enqueue(error.Message);
        page.Console += (_, entry) =>
        {
            if (entry.Message.Text.Contains("Content Security Policy", StringComparison.Ordinal))
            {
                tab.faults.Enqueue(entry.Message.Text);
            }
        };
        page.Dialog += async (_, asked) => await asked.Dialog.Accept();
        await page.SetViewportAsync(new() { Width = 1180, Height = 760 });
        await page.SetJavaScriptEnabledAsync(scripts);
        return tab;
    }

    public Task<IResponse> GoAsync(string address) => page.GoToAsync(new Uri(home, address).AbsoluteUri);

    /// <summary>Clicks the visible link, button or menu with these words or this label.</summary>
    public async Task ClickAsync(string words) => await (await FindAsync("a, button, summary", words)).ClickAsync();

    /// <summary>Clicks, and waits for the next page.</summary>
    public Task<IResponse> FollowAsync(string words) => LeaveAsync(() => ClickAsync(words));

    public async Task<IResponse> LeaveAsync(Func<Task> action)
    {
        var arrival = page.WaitForNavigationAsync();
        await action();
        return await arrival;
    }

    /// <summary>Types over the text of the visible field whose label starts with these words.</summary>
    public async Task FillAsync(string label, string text)
    {
        await (await FindAsync("input", label)).EvaluateFunctionAsync("field => { field.focus(); field.select(); }");
        await page.Keyboard.SendCharacterAsync(text);
    }

    public async Task TickAsync(string label) => await (await FindAsync("input", label)).ClickAsync();

    public async Task ChooseAsync(params (string Name, byte[] Content)[] files) =>
        await (await page.QuerySelectorAsync("input[type=file]")).UploadFileAsync(Array.ConvertAll(files, Save));

    public async Task DropAsync(params (string Name, byte[] Content)[] files)
    {
        var data = new { items = Array.Empty<object>(), files = Array.ConvertAll(files, Save), dragOperationsMask = 1 };
        foreach (var type in new[] { "dragEnter", "dragOver", "drop" })
        {
            await page.Client.SendAsync("Input.dispatchDragEvent", new { type, x = 400, y = 300, data });
        }
    }

    /// <summary>Clicks, and gives what the browser saved under the name.</summary>
    public async Task<byte[]> DownloadAsync(string words, string name)
    {
        var downloads = Directory.CreateDirectory(Path.Join(folder, "downloads")).FullName;
        await page.Client.SendAsync("Browser.setDownloadBehavior", new { behavior = "allow", downloadPath = downloads });
        await ClickAsync(words);
        await Wait.UntilAsync($"the download of {name}", () => Directory.GetFiles(downloads) is [var only] && Path.GetFileName(only) == name && new FileInfo(only).Length > 0);
        return await File.ReadAllBytesAsync(Path.Join(downloads, name), Wait.Cancellation);
    }

    public Task<string[]> TextsAsync(string selector) =>
        page.EvaluateFunctionAsync<string[]>("selector => [...document.querySelectorAll(selector)].map(element => element.innerText.trim())", selector);

    public async Task<string> TextAsync(string selector = "main") => Assert.Single(await TextsAsync(selector));

    /// <summary>Waits until a directory lists exactly these names.</summary>
    public Task ListsAsync(params string[] names) =>
        Wait.UntilAsync($"a listing of {string.Join(", ", names)}", async () => (await TextsAsync(".entry bdi, .entry s")).SequenceEqual(names));

    /// <summary>Asserts that the page shows <see cref="BrowsedGrid.Markup"/>, as text.</summary>
    public async Task ShowsMarkupAsTextAsync()
    {
        Assert.Contains(BrowsedGrid.Markup, await TextAsync());
        Assert.Empty(await TextsAsync("#injected"));
    }

    public ValueTask DisposeAsync() => page.DisposeAsync();

    private string Save((string Name, byte[] Content) file)
    {
        File.WriteAllBytes(Path.Join(folder, file.Name), file.Content);
        return Path.Join(folder, file.Name);
    }

    private async Task<IElementHandle> FindAsync(string selector, string words) =>
        await page.EvaluateFunctionHandleAsync(
            """
            (selector, words) => [...document.querySelectorAll(selector)].find(element => element.checkVisibility()
                && (element.ariaLabel === words || element.innerText.trim() === words || element.labels?.[0]?.innerText.trim().startsWith(words)))
            """,
            selector,
            words) as IElementHandle ?? throw new InvalidOperationException($"Nothing visible is called '{words}' on this page:\n{await TextAsync("body")}");
}
