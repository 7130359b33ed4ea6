using System.Net;
using Tahoe.Core.Authority;
using Tahoe.Core.Caps;
using Tahoe.Core.Shares;
using static Tahoe.Grid.Tests.Pages.BrowsedGrid;

namespace Tahoe.Grid.Tests.Pages;

[Collection<Browsed>]
public class ConsoleTests(BrowsedGrid grid)
{
    private const string UnusedIndex = "aaaaaaaaaaaaaaaaaaaaaaaaaa";

    [Fact]
    public async Task An_account_is_added_used_changed_and_removed()
    {
        await using var tab = await grid.OpenAsync(grid.Console, scripts: false);
        await tab.FillAsync("Name", Markup);
        await tab.FillAsync("Quota", "plenty");
        await tab.FollowAsync("Add");
        Assert.StartsWith("Expected a size", await tab.TextAsync("[role=alert]"));
        await tab.FillAsync("Quota", "2MB");
        await tab.FollowAsync("Add");
        using var holder = DirectStorage.Connect(await tab.TextAsync(".copyable pre"));
        async Task<long> RoomAsync() => (await holder.GetVersionAsync(Wait.Cancellation)).AvailableSpace;
        await holder.StoreAsync(new(new(1), 0), new byte[500_000]);

        await tab.FollowAsync("Accounts");
        await tab.ShowsMarkupAsTextAsync();
        Assert.Contains("500 kB\nof 2 MB", await tab.TextsAsync("td"));
        await tab.FollowAsync(Markup);
        await tab.ShowsMarkupAsTextAsync();
        await tab.FillAsync("Name", "Tenant");
        await tab.FollowAsync("Rename");
        await tab.FollowAsync("Tenant");
        await tab.FillAsync("Quota", "3MB");
        await tab.FollowAsync("Set the quota");
        Assert.Equal(2_500_000, await RoomAsync());

        await tab.FollowAsync("Tenant");
        await tab.FollowAsync("Disable");
        await Assert.ThrowsAsync<StorageServerException>(RoomAsync);
        await tab.FollowAsync("Tenant");
        await tab.FollowAsync("Enable");
        Assert.Equal(2_500_000, await RoomAsync());
        await tab.FollowAsync("Tenant");
        await tab.FollowAsync("New address");
        await Assert.ThrowsAsync<StorageServerException>(RoomAsync);

        Assert.Equal(HttpStatusCode.BadRequest, await StatusAsync(HttpMethod.Post, $"{grid.Console}accounts?t=remove&account=Tenant"));
        await tab.TickAsync("Its files may be lost");
        await tab.FollowAsync("Remove the account");
        Assert.Contains("1 share of it, 500 kB", await tab.TextAsync(".notice"));
        Assert.DoesNotContain("Tenant", await tab.TextAsync());
    }

    [Fact]
    public async Task An_invitation_is_shown_once_and_can_be_withdrawn()
    {
        await using var tab = await grid.OpenAsync(grid.Console + "invitations", scripts: false);
        await tab.FillAsync("Name", "Guest " + Markup);
        await tab.FollowAsync("Invite");
        var invitation = await tab.TextAsync(".copyable pre");
        Assert.Equal(invitation, Invitation.Parse(invitation).Reveal());
        await tab.ShowsMarkupAsTextAsync();

        await tab.FollowAsync("Invitations");
        Assert.DoesNotContain(invitation, await tab.TextAsync());
        await tab.FollowAsync($"Withdraw the invitation of Guest {Markup}");
        Assert.DoesNotContain("Guest", await tab.TextAsync());
    }

    [Fact]
    public async Task A_blacklisted_file_is_struck_through_with_its_reason_until_it_is_allowed()
    {
        var directory = await grid.MakeDirectoryAsync();
        var cap = await grid.SendAsync(HttpMethod.Put, $"{directory}/leaflet", new('x', 321));
        await using var tab = await grid.OpenAsync(grid.Console, scripts: false);
        await tab.FollowAsync("Blacklist");
        await tab.FillAsync("Storage index", "nonsense");
        await tab.FillAsync("Reason", Markup);
        await tab.FollowAsync("Prohibit");
        Assert.StartsWith("Expected a storage index", await tab.TextAsync("[role=alert]"));

        await tab.FillAsync("Storage index", cap);
        await tab.FollowAsync("Prohibit");
        await tab.ShowsMarkupAsTextAsync();
        await tab.GoAsync(directory);
        Assert.Equal("leaflet", await tab.TextAsync(".entry s"));
        Assert.Empty(await tab.TextsAsync(".entry a"));
        await tab.ShowsMarkupAsTextAsync();
        Assert.Equal(HttpStatusCode.Forbidden, (await tab.GoAsync($"/uri/{cap}")).Status);
        await tab.ShowsMarkupAsTextAsync();

        await tab.GoAsync(grid.Console + "blacklist");
        await tab.FollowAsync($"Allow {Cap.Parse(cap).Index}");
        Assert.Equal(321, (await grid.Node.GetAsync(cap)).Length);
    }

    [Fact]
    public async Task Another_site_cannot_post_to_the_console_even_with_its_address()
    {
        var target = $"{grid.Console}blacklist?t=add&index={UnusedIndex}&reason=forged";
        Directory.CreateDirectory(grid.Neighbour.PathOf("public_html"));
        grid.Neighbour.Write("public_html/form.html", $"""<form method="post" action="{WebUtility.HtmlEncode(target)}"><button>Send</button></form>""");
        await using var tab = await grid.OpenAsync($"{grid.Neighbour.WebAddress}static/form.html");

        Assert.Equal(HttpStatusCode.Forbidden, (await tab.FollowAsync("Send")).Status);

        // Over plain HTTP to another machine, a browser sends only this header.
        await Assert.AllAsync(["null", grid.Neighbour.WebAddress.GetLeftPart(UriPartial.Authority)], async origin =>
            Assert.Equal(HttpStatusCode.Forbidden, await StatusAsync(HttpMethod.Post, target, origin)));
        Assert.Equal(HttpStatusCode.OK, await StatusAsync(HttpMethod.Get, target));
        Assert.DoesNotContain("forged", await grid.SendAsync(HttpMethod.Get, grid.Console + "blacklist"));
        Assert.Equal(HttpStatusCode.SeeOther, await StatusAsync(HttpMethod.Post, target.Replace("t=add", "t=remove"), grid.Node.WebAddress.GetLeftPart(UriPartial.Authority)));
    }

    [Fact]
    public async Task Nothing_of_the_console_is_reached_without_its_secret()
    {
        var other = new Uri(grid.Neighbour.Read("private/control.url")).AbsolutePath;
        string[] roots = ["/control", "/control/", "/control//", "/control/blacklist", other, $"{other}blacklist", $"{grid.Console[..^2]}/blacklist"];

        await Assert.AllAsync(roots, async root => Assert.Equal(
            (HttpStatusCode.NotFound, HttpStatusCode.NotFound),
            (await StatusAsync(HttpMethod.Get, root), await StatusAsync(HttpMethod.Post, $"{root}?t=add&index={UnusedIndex}&reason=forged"))));
        Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(grid.Node.PathOf("private/control.url")));
    }

    [Fact]
    public async Task Webopen_opens_the_console_whose_secret_lasts_until_its_file_is_deleted()
    {
        var node = (await grid.Grid.CreateClientAsync()).Configure("node", "web.port", Ports.Endpoint(0));
        node.Environment["BROWSER"] = "echo opened %s";
        (await node.CommandAsync(["webopen", "--control"])).FailedWith("control.url does not exist");
        async Task<string> RunAsync()
        {
            await (await node.StartAsync()).StopAsync();
            return node.Read("private/control.url")[node.Read("node.url").Length..];
        }

        var first = await RunAsync();
        Assert.Equal(first, await RunAsync());
        Assert.Equal($"opened file://{node.PathOf("private/control.html")}\n", (await node.CommandAsync(["webopen", "--control"])).Succeeded().Output);
        Assert.Contains($"content=\"0; url={node.WebAddress}{first}\"", node.Read("private/control.html"));
        Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(node.PathOf("private/control.html")));
        File.Delete(node.PathOf("private/control.url"));
        Assert.NotEqual(first, await RunAsync());
    }

    private async Task<HttpStatusCode> StatusAsync(HttpMethod method, string target, string? origin = null)
    {
        using var request = new HttpRequestMessage(method, target);
        if (origin is not null)
        {
            request.Headers.Add("Origin", origin);
        }

        using var response = await grid.Node.SendAsync(request);
        return response.StatusCode;
    }
}
