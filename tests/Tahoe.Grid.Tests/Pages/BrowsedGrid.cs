using System.Text;
using PuppeteerSharp;
using Tahoe.Core.Caps;
using Tahoe.Core.Shares;

namespace Tahoe.Grid.Tests.Pages;

/// <summary>One headless Chromium, and one grid with every kind of page: an introducer, a gatherer and three servers.</summary>
public sealed class BrowsedGrid : IAsyncLifetime
{
    /// <summary>It would end an attribute and add an element, were it not escaped.</summary>
    internal const string Markup = "\"'><i id=injected>é&amp;";

    private IBrowser? browser;

    internal TestGrid Grid { get; } = new();

    internal TestNode Introducer { get; private set; } = null!;

    internal TestNode Gatherer { get; private set; } = null!;

    /// <summary>A server, and a 2-of-4 gateway.</summary>
    internal TestNode Node { get; private set; } = null!;

    /// <summary>A server whose nickname is <see cref="Markup"/>, an upload helper, and a gateway that needs more servers than there are.</summary>
    internal TestNode Neighbour { get; private set; } = null!;

    internal string Console => Node.Read("private/control.url");

    public async ValueTask InitializeAsync()
    {
        var starting = await Task.WhenAll(StartWithPageAsync("introducer"), StartWithPageAsync("stats-gatherer"));
        (Introducer, Gatherer) = (starting[0], starting[1]);
        starting = await Task.WhenAll(StartServerAsync("attic", happy: 3), StartServerAsync(Markup, happy: 4), StartServerAsync("garage", happy: null));
        (Node, Neighbour) = (await starting[0].ConnectedAsync(3), await starting[1].ConnectedAsync(3));
        await Wait.UntilAsync("every server to report", () => starting.All(server => Gatherer.Read("stats.json").Contains(server.Read("my_nodeid"), StringComparison.Ordinal)));
        browser = await LaunchAsync();
    }

    public async ValueTask DisposeAsync()
    {
        await (browser?.DisposeAsync() ?? ValueTask.CompletedTask);
        await Grid.DisposeAsync();
    }

    internal async Task<Tab> OpenAsync(string address, bool scripts = true)
    {
        var tab = await Tab.CreateAsync(browser!, Node.WebAddress, Grid.PathOf(Path.GetRandomFileName()), scripts);
        await tab.GoAsync(address);
        return tab;
    }

    internal async Task<string> SendAsync(HttpMethod method, string target, string body = "") =>
        Encoding.UTF8.GetString(await Node.FetchAsync(method, target, new StringContent(body)));

    /// <returns>The address of a new directory, without a final slash.</returns>
    internal async Task<string> MakeDirectoryAsync(string children = "{}") => "/uri/" + await SendAsync(HttpMethod.Post, "/uri?t=mkdir-with-children", children);

    /// <summary>Tells <see cref="Node"/>, as a client would, that its share of a file is damaged.</summary>
    internal async Task ReportCorruptionAsync(string cap, string reason)
    {
        var index = Cap.Parse(cap).Index!.Value;
        using var storage = Node.ConnectStorage();
        var held = await storage.ListSharesAsync(ShareKind.Immutable, index, Wait.Cancellation);
        Assert.True(await storage.AdviseCorruptAsync(ShareKind.Immutable, new(index, held.First()), reason, Wait.Cancellation));
    }

    private Task<IBrowser> LaunchAsync() => Puppeteer.LaunchAsync(new()
    {
        ExecutablePath = Environment.GetEnvironmentVariable("PATH")!.Split(':').Select(folder => Path.Join(folder, "chromium")).FirstOrDefault(File.Exists)
            ?? throw new InvalidOperationException("chromium is not on PATH; `make test` installs it."),
        UserDataDir = Grid.PathOf("chromium"),
        Timeout = (int)Wait.Limit.TotalMilliseconds,
        Args =
        [
            "--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run",
            "--no-proxy-server", "--host-resolver-rules=\"MAP * ~NOTFOUND, EXCLUDE 127.0.0.1\"",

            // Its own sandbox will not start as root.
            .. Environment.IsPrivilegedProcess ? ["--no-sandbox"] : Array.Empty<string>(),
        ],
    });

    private async Task<TestNode> StartWithPageAsync(string kind) =>
        await (await Grid.CreateAsync(kind, _ => [.. TestGrid.Listening(), $"--webport={Ports.Endpoint(0)}"])).StartAsync();

    private async Task<TestNode> StartServerAsync(string nickname, int? happy) => await (await Grid.CreateServerAsync(Introducer))
        .Configure("node", "nickname", nickname)
        .Configure("helper", "enabled", nickname == Markup)
        .Configure("node", "web.port", happy is null ? "" : Ports.Endpoint(0))
        .Configure("client", "shares.needed", 2).Configure("client", "shares.happy", happy ?? 1).Configure("client", "shares.total", 4)
        .Configure("client", "stats_gatherer.furl", Gatherer.Read("stats_gatherer.furl")).Configure("client", "stats_gatherer.interval", 10)
        .StartAsync();
}

[CollectionDefinition]
public sealed class Browsed : ICollectionFixture<BrowsedGrid>;
