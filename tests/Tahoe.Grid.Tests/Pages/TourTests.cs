using System.Net.Sockets;
using System.Text.Json.Nodes;
using PuppeteerSharp;
using Tahoe.Core.Caps;

namespace Tahoe.Grid.Tests.Pages;

/// <summary>Visits every page. Where TAHOE_SCREENSHOTS names a folder, it leaves pictures of them there.</summary>
[Collection<Browsed>]
public class TourTests(BrowsedGrid grid)
{
    private static readonly string? Pictures = Environment.GetEnvironmentVariable("TAHOE_SCREENSHOTS");

    private static readonly (string Name, int Size, int DaysOld)[] Files =
    [
        ("Budget 2026.ods", 48_200, 2), ("Emerald Bay at dawn.jpg", 3_840_000, 40), ("Lease agreement.pdf", 612_000, 210), ("packing list.txt", 1240, 9), ("Wedding video.mp4", 920_000, 75),
    ];

    [Fact]
    public async Task Every_page_fits_a_phone_names_its_controls_and_loads_nothing()
    {
        var (directory, photo) = await FillAsync();
        await using var tab = await grid.OpenAsync("/");
        async Task SeeAsync(string name, string address, params string[] links)
        {
            await tab.GoAsync(address);
            foreach (var link in links)
            {
                await tab.FollowAsync(link);
            }

            await InspectAsync(tab, name);
        }

        await SeeAsync("directory", $"{directory}/?label=Home");
        await tab.ClickAsync("Actions for Budget 2026.ods");
        await InspectAsync(tab, "menu");
        await tab.DropAsync(("Receipts.zip", Sample.Bytes(9000)), ("packing list.txt", [1]));
        await Wait.UntilAsync("the uploads", async () => (await tab.TextsAsync(".entry")).Contains("Receipts.zip"));
        await tab.ClickAsync("Upload");
        await InspectAsync(tab, "uploads");
        await SeeAsync("empty", $"{directory}/Photos/2025/");
        await SeeAsync("rename", $"{directory}?t=rename-form&name=Photos");
        await SeeAsync("file-info", $"{directory}/notes.md?t=info");
        await SeeAsync("directory-info", $"{directory}?t=info");
        await SeeAsync("check", $"/uri/{photo}?t=info&label=Emerald%20Bay%20at%20dawn.jpg", "Check");
        foreach (var walk in new[] { "Deep check", "Totals", "Manifest" })
        {
            await tab.GoAsync($"{directory}?t=info");
            var results = (await tab.FollowAsync(walk)).Url;
            await Wait.UntilAsync(walk, async () => (await grid.SendAsync(HttpMethod.Get, results + "?output=json")).Contains("\"finished\": true", StringComparison.Ordinal));
            await SeeAsync(walk.ToLowerInvariant().Replace(' ', '-'), results);
        }

        await SeeAsync("welcome", "/");
        await tab.ChooseAsync(("Minutes.pdf", Sample.Bytes(70_000)));
        await tab.FollowAsync("Upload");
        await InspectAsync(tab, "uploaded");
        using (await StallUploadAsync())
        {
            await SeeAsync("status", "/status/");
            Assert.Single(await tab.TextsAsync("progress"));
        }

        await SeeAsync("operation", $"/status/{(await grid.Node.JsonAsync("/status?t=json"))["recent"]!.AsArray().First(each => (long?)each!["total-size"] == 70_000)!["id"]}");
        await SeeAsync("error", $"{directory}/absent");
        await SeeAsync("helper", $"{grid.Neighbour.WebAddress}helper_status");
        await SeeAsync("statistics", $"{grid.Gatherer.WebAddress}statistics");
        await SeeAsync("introducer", $"{grid.Introducer.WebAddress}");
        await SeeAsync("fleet", $"{grid.Gatherer.WebAddress}");
        await grid.SendAsync(HttpMethod.Post, $"{grid.Console}invitations?t=invite&name=Neighbours&quota=50GB");
        using var holder = DirectStorage.Connect(await AddAccountAsync(tab));
        await holder.StoreAsync(new(new(2), 0), new byte[930_000]);
        await SeeAsync("accounts", grid.Console);
        await SeeAsync("account", grid.Console, "Family");
        await SeeAsync("invitations", grid.Console, "Invitations");
        await SeeAsync("blacklist", grid.Console + "blacklist");
        await Wait.UntilAsync("the charts", async () => Pictures is null || (await grid.Node.JsonAsync("/storage?t=json"))["recent-requests"]!.AsArray().Count > 2);
        await SeeAsync("storage", "/storage");
        Assert.Empty(tab.Faults);
    }

    private static async Task InspectAsync(Tab tab, string name)
    {
        foreach (var (shape, width) in new[] { ("narrow", 360), ("wide", 1180) })
        {
            await tab.Page.SetViewportAsync(new() { Width = width, Height = 720 });
            foreach (var scheme in Pictures is null ? [] : new[] { "dark", "light" })
            {
                await tab.Page.EmulateMediaFeaturesAsync([new() { MediaFeature = MediaFeature.PrefersColorScheme, Value = scheme }]);
                await tab.Page.ScreenshotAsync(Path.Join(Directory.CreateDirectory(Pictures!).FullName, $"{name}-{shape}-{scheme}.png"), new() { FullPage = true });
            }

            var problems = await tab.Page.EvaluateExpressionAsync<string[]>("""
                [
                    ...document.documentElement.scrollWidth > innerWidth ? ["it scrolls sideways"] : [],
                    ...document.styleSheets.length === 1 && document.querySelector("h1") ? [] : ["it lacks its style or its heading"],
                    ...performance.getEntriesByType("resource").filter(entry => !["fetch", "xmlhttprequest"].includes(entry.initiatorType)).map(entry => `it loads ${entry.name}`),
                    ...[...document.querySelectorAll("a, button, summary, select, input:not([type=hidden])")]
                        .filter(control => !control.ariaLabel && !control.labels?.length && !control.textContent.trim()).map(control => `${control.outerHTML} has no name`),
                ]
                """);
            Assert.True(problems is [], $"The {shape} {name} page: {string.Join("; ", problems)}");
        }
    }

    /// <summary>Starts an upload whose body never comes.</summary>
    private async Task<TcpClient> StallUploadAsync()
    {
        var connection = new TcpClient(grid.Node.WebAddress.Host, grid.Node.WebAddress.Port);
        await connection.GetStream().WriteAsync("PUT /uri HTTP/1.1\r\nHost: gateway\r\nContent-Length: 5000000\r\n\r\n"u8.ToArray(), Wait.Cancellation);
        await Wait.UntilAsync("the upload to start", async () => (await grid.Node.JsonAsync("/status?t=json"))["active"]!.AsArray().Count > 0);
        return connection;
    }

    private async Task<string> AddAccountAsync(Tab tab)
    {
        await tab.GoAsync(grid.Console);
        await tab.FillAsync("Name", "Family");
        await tab.FillAsync("Quota", "1MB");
        await tab.FollowAsync("Add");
        await InspectAsync(tab, "account-added");
        return await tab.TextAsync(".copyable pre");
    }

    /// <returns>A directory with every kind of entry, and the cap of a file in it that has lost a share.</returns>
    private async Task<(string Directory, string Photo)> FillAsync()
    {
        var (children, caps) = (new JsonObject(), new List<string>());
        foreach (var (name, size, daysOld) in Files)
        {
            caps.Add(await grid.Node.PutAsync(Sample.Bytes(size)));
            var linked = DateTimeOffset.UtcNow.AddDays(-1.01 * daysOld).ToUnixTimeSeconds();
            children[name] = new JsonArray("filenode", new JsonObject { ["ro_uri"] = caps[^1], ["metadata"] = new JsonObject { ["mtime"] = linked } });
        }

        var directory = await grid.MakeDirectoryAsync(children.ToJsonString());
        await grid.SendAsync(HttpMethod.Post, $"{directory}/Photos/2025?t=mkdir");
        await grid.SendAsync(HttpMethod.Post, $"{directory}/Backups?t=mkdir");
        await grid.SendAsync(HttpMethod.Put, $"{directory}/notes.md?format=mdmf", "Buy a larger disk.");
        (await grid.Node.CommandAsync(["blacklist", "add", caps[^1], "Removed at the owner's request"])).Succeeded();
        await grid.ReportCorruptionAsync(caps[2], "A block does not match its hash.");
        File.Delete(grid.Neighbour.ShareFiles().First(file => file.Contains($"{Cap.Parse(caps[1]).Index}", StringComparison.Ordinal)));
        return (directory, caps[1]);
    }
}
