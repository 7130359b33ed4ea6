using Microsoft.Extensions.Time.Testing;
using Tahoe.Client;
using Tahoe.Core.Accounts;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Core.Authority;
using Tahoe.Core.Secrets;
using Tahoe.Library;
using Tahoe.Network.Connections;

namespace Tahoe.Grid.Tests.Release;

[Collection(nameof(IntroducedGrid))]
public sealed class LibraryTests(IntroducedGrid shared)
{
    private static readonly byte[] Content = Sample.Bytes(5000);

    private readonly TestNode server = shared.Servers[0];

    private readonly ConnectionOptions options = new()
    {
        Client = new() { Encoding = new(1, 1, 1), ConvergenceSecret = Secret.Random(), LeaseSecret = Secret.Random() },
        ConnectTimeout = Wait.Limit,
    };

    [Fact]
    public async Task An_introducer_leads_to_servers_of_both_protocols()
    {
        await using var grid = await GridConnection.ConnectAsync(options with { Introducers = [Furl.Parse(shared.Introducer.IntroducerFurl)], MinServers = 2 }, Wait.Cancellation);

        Assert.Single(grid.Servers, each => each.Connection.Summary.Contains("HTTP", StringComparison.OrdinalIgnoreCase));
        Assert.Single(grid.Servers, each => each.Connection.Summary.Contains("Foolscap", StringComparison.OrdinalIgnoreCase));
        await Wait.UntilAsync("the introducer's status", () => Assert.Single(grid.Introducers).Connected);
    }

    [Fact]
    public async Task An_accounts_entry_stores_a_file_on_that_account()
    {
        var entry = (await server.CommandAsync(["account", "add", "Library", "--id", "7"])).Succeeded().Output;

        await StoreAsync(options with { Servers = ServersYaml.Parse(entry) }, account: "7");
    }

    [Fact]
    public async Task A_card_stores_a_file_on_its_account()
    {
        var (root, holder) = (NodeKey.Create(), NodeKey.Create());
        (await server.CommandAsync(["account", "trust", $"{root.PublicKey}", "--account", "8"])).Succeeded();
        var card = MembershipCard.Issue(root, holder.PublicKey, new() { Account = AccountId.Parse("8.1") });
        var holding = options with { Introducers = [Furl.Parse(shared.Introducer.IntroducerFurl)], MinServers = 2, Card = card, CardKey = holder };

        await StoreAsync(holding with { Client = options.Client with { Encoding = new(1, 2, 2) } }, account: "8.1");

        await Assert.ThrowsAsync<ArgumentException>(() => GridConnection.ConnectAsync(holding with { CardKey = root }, Wait.Cancellation));
    }

    [Fact]
    public async Task Too_few_servers_is_an_error_that_names_them_and_no_secret()
    {
        var (furl, clock) = (Furl.Parse(server.Read("private/storage.furl")), new FakeTimeProvider());
        var servers = ServersYaml.Parse($"storage: {{ attic: {{ ann: {{ anonymous-storage-FURL: '{furl.Reveal()}' }} }} }}");

        var connecting = GridConnection.ConnectAsync(options with { Servers = servers, Dialer = new RoutingDialer(null, null), Clock = clock }, Wait.Cancellation);
        clock.Advance(options.ConnectTimeout);

        var message = (await Assert.ThrowsAsync<NotEnoughServersException>(() => connecting)).Message;
        Assert.StartsWith("0 of the 1 servers needed answered in time.\nServer attic: ", message);
        Assert.DoesNotContain(furl.Swissnum.Reveal(), message);
    }

    [Fact]
    public async Task Bad_options_are_explained()
    {
        await Assert.ThrowsAsync<ArgumentException>(() => GridConnection.ConnectAsync(options, Wait.Cancellation));
        Assert.StartsWith("servers.yaml, line 2: each server needs", Assert.Throws<FormatException>(() => ServersYaml.Parse("storage:\n  attic: {}")).Message);
    }

    private async Task StoreAsync(ConnectionOptions chosen, string account)
    {
        await using var grid = await GridConnection.ConnectAsync(chosen, Wait.Cancellation);
        using var copy = new MemoryStream();

        await grid.Client.DownloadAsync(await grid.Client.UploadAsync(new MemoryStream(Content), Wait.Cancellation), copy, Wait.Cancellation);

        Assert.Equal(Content, copy.ToArray());
        var usage = (await server.CommandAsync(["account", "usage", "--csv"])).Succeeded().Output;
        Assert.Matches($@"(?m)^{account},[1-9]\d{{3}},", usage);
    }
}
