using Tahoe.Core.Shares;
using Tahoe.Node.Clients;
using Tahoe.Node.Configuration;
using Tahoe.Node.Running;
using Tahoe.Node.Servers;
using Tahoe.Storage.Expiry;

namespace Tahoe.Node.Tests.Configuration;

public sealed class ServerSettingsTests : ScratchNode
{
    private const string Introducer = "pb://aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa@127.0.0.1:1234/introducer";

    [Theory]
    [InlineData("", "expire.mode must be age or cutoff-date")]
    [InlineData("expire.mode = cutoff-date", "expire.cutoff_date must be set")]
    [InlineData("expire.mode = age\nexpire.cutoff_date = 2020-01-01", "needs expire.mode = cutoff-date")]
    [InlineData("expire.mode = cutoff-date\nexpire.cutoff_date = 2020-01-01\nexpire.override_lease_duration = 2mo", "needs expire.mode = age")]
    public void Expiry_settings_that_do_not_go_together_are_refused(string lines, string why) =>
        Assert.Contains(why, Assert.Throws<NodeException>(() => ExpirySettings.Policy(Configure($"[storage]\nexpire.enabled = true\n{lines}"))).Message);

    [Fact]
    public void Expiry_is_off_unless_asked_for()
    {
        Assert.Equal(new ExpiryPolicy(), ExpirySettings.Policy(Configure("")));
        Assert.Equal(
            new ExpiryPolicy { Enabled = true, LeaseDuration = TimeSpan.FromDays(62), Mutable = false },
            ExpirySettings.Policy(Configure("[storage]\nexpire.enabled = true\nexpire.mode = age\nexpire.override_lease_duration = 2mo\nexpire.mutable = false")));
    }

    [Fact]
    public void The_setting_files_of_very_old_nodes_apply_with_a_notice()
    {
        (string Name, string Text)[] files =
        [
            ("client.tac", ""), ("nickname", "attic"), ("webport", "8123"), ("client.port", "4001"), ("no_storage", ""), ("readonly_storage", ""),
            ("sizelimit", "10GB"), ("introducer.furl", Introducer), ("advertised_ip_addresses", "a.example\nb.example:99"), ("authorized_keys.8022", "key"),
        ];
        Array.ForEach(files, file => Node.Write(file.Name, file.Text));

        var configuration = NodeConfiguration.Load(Node.PathOf("tahoe.cfg"));

        Assert.Equal(("attic", 8123), (configuration.Get(NodeSettings.Nickname), configuration.Get(NodeSettings.WebPort)!.Address.Port));
        Assert.Equal((false, true, 10_000_000_000), (configuration.Get(StorageSettings.Enabled), configuration.Get(StorageSettings.ReadOnly), configuration.Get(StorageSettings.MaxSpace)));
        Assert.NotNull(configuration.Get(ClientSettings.IntroducerFurl));
        Assert.Equal(["AUTO", "tcp:a.example:4001", "tcp:b.example:99"], configuration.Get(NodeSettings.TubLocation));
        Assert.Equal(4001, TubAddress.Resolve(configuration, Node, "client.port").Endpoints[0].Port);
        Assert.Contains(configuration.Warnings, warning => warning.Contains("sizelimit is an old form of [storage] max_space", StringComparison.Ordinal));
        Assert.Contains(configuration.Warnings, warning => warning.Contains("ssh.port is not supported", StringComparison.Ordinal));
    }

    [Fact]
    public async Task Blacklist_editors_that_race_lose_no_line_and_refuse_a_malformed_file()
    {
        Node.Write("tahoe-client.tac", "");
        var cancellation = TestContext.Current.CancellationToken;

        await Task.WhenAll(Enumerable.Range(0, 8).Select(file => Task.Run(() => new BlacklistEditor(Node).AddAsync(new StorageIndex((UInt128)file), "why", cancellation))));

        Assert.Equal(8, new BlacklistEditor(Node).Read().Count);
        Node.Write("access.blacklist", "\nnonsense");
        Assert.Contains("line 2", (await Assert.ThrowsAsync<NodeException>(() => new BlacklistEditor(Node).AddAsync(default, "why", cancellation))).Message);
    }
}
