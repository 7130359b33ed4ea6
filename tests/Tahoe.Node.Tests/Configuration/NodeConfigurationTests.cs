using System.Reflection;
using Tahoe.Node.Clients;
using Tahoe.Node.Configuration;
using Tahoe.Node.Running;
using Tahoe.Node.Servers;
using static Tahoe.Node.Tests.ScratchNode;

namespace Tahoe.Node.Tests.Configuration;

public sealed class NodeConfigurationTests
{
    [Theory]
    [InlineData("[node]\nnickname=a", "a")]
    [InlineData("[Node] ; note\nNICKNAME : a = b:c ", "a = b:c")]
    [InlineData("[node]\nnickname = rack #2", "rack #2")]
    [InlineData("[node]\nnickname = a\n  b\n# comment\n\n\tc\n\n[client]", "a\nb\n\nc")]
    [InlineData("  [node]\n  tempdir = x\n  nickname = a\n  web.port =", "a")]
    [InlineData("[node]\nnickname =\n  a", "a")]
    [InlineData("[node]\ntempdir = x\n[client]\n[node]\nnickname = a", "a")]
    [InlineData("[node]\nnickname = 100%% or 5%", "100% or 5%")]
    [InlineData("[DEFAULT]\nsite = north\n[node]\nnickname = %(Site)s-1", "north-1")]
    [InlineData("[DEFAULT]\nnickname = a\n[node]", "a")]
    [InlineData("[node]\nnickname = a\n[DEFAULT]\nnickname = b", "a")]
    public void The_syntax_is_ConfigParsers(string text, string nickname)
    {
        var configuration = Configure(text);

        Assert.Equal(nickname, configuration.Get(NodeSettings.Nickname));
        Assert.Empty(configuration.Warnings);
    }

    [Theory]
    [InlineData("nickname = hidden", "tahoe.cfg, line 1: expected a section header")]
    [InlineData("[node]\n\nhidden", "tahoe.cfg, line 3: expected 'key = value'")]
    [InlineData("[node]\nnickname = hidden%(nickname)s", "tahoe.cfg, line 2: [node] nickname has a %(key)s")]
    [InlineData("[storage]\nreserved_space = hidden", "tahoe.cfg, line 2: [storage] reserved_space must be a size such as 100MB")]
    [InlineData("[storage]\nreadonly = true # hidden", "A comment needs a line of its own.")]
    [InlineData("[storage]\nstorage_dir = /mnt/a # hidden", "A comment needs a line of its own.")]
    [InlineData("[storage]\nstorage_dir = \"/mnt/hidden\"", "Leave out the quotes.")]
    [InlineData("[storage]\nenabled = true\n  readonly = hidden", "An indented line continues the value above it.")]
    [InlineData("[client]\nintroducer.furl = pb://hidden", "[client] introducer.furl must be a FURL")]
    [InlineData("[node]\ntub.port = tcp:0", "[node] tub.port must be")]
    [InlineData("[node]\ntub.location = hidden.example.net", "[node] tub.location must be")]
    [InlineData("[node]\nreveal-ip-address = hidden", "[node] reveal-IP-address must be true or false")]
    [InlineData("[connections]\ntcp = i2p", "[connections] tcp must be one of tcp, tor, disabled")]
    [InlineData("[storage]\naccounts.root_keys = pub-v0-short", "[storage] accounts.root_keys must be public keys")]
    [InlineData("[grid_managers]\nours = hidden", "[grid_managers] ours must be a public key")]
    public void An_error_is_one_line_that_does_not_echo_the_value(string text, string explanation)
    {
        var message = Assert.Throws<NodeException>(() => Configure(text)).Message;

        Assert.Contains(explanation, message);
        Assert.DoesNotContain("hidden", message);
        Assert.DoesNotContain('\n', message);
    }

    [Theory]
    [InlineData("[storage]\nreserve_space = 1G", "the nearest known key is [storage] reserved_space.")]
    [InlineData("[node]\nshares.happy = 1", "the nearest known key is [client] shares.happy.")]
    [InlineData("[storge]\nenabled = no", "the nearest known key is [storage] enabled.")]
    [InlineData("[sftpd]\nenabled = yes", "[sftpd] enabled is not supported")]
    [InlineData("[storageclient.plugins.x]\ny = z", "[storageclient.plugins.x] y is not supported")]
    [InlineData("[node]\nnickname = a  # note", "part of the value of [node] nickname")]
    [InlineData("[node]\nnickname = a\nnickname = b", "line 3: [node] nickname is set twice")]
    [InlineData("[node]\nnickname = a\n web.port = 1", "the indented key below [node] nickname")]
    public void A_likely_mistake_gets_a_warning(string text, string warning) => Assert.Contains(warning, Assert.Single(Configure(text).Warnings));

    [Fact]
    public void What_Python_Tahoe_writes_gets_no_warning() => Assert.Empty(Configure(
        "[node]\nreveal-IP-address = true\nweb.static = public_html\n[client]\nhelper.furl =\n[helper]\nenabled = false").Warnings);

    [Theory]
    [InlineData("TAHOE__CLIENT__SHARES_HAPPY")]
    [InlineData("TAHOE__CLIENT__SHARES__HAPPY")]
    [InlineData("TAHOE__CLIENT__SHARES.HAPPY")]
    [InlineData("tahoe__client__shares-happy")]
    public void The_environment_overrides_the_file(string name)
    {
        var configuration = Configure("[client]\nshares.happy = never read", (name, " 4 "), ("TAHOE_PEER", "x"));

        Assert.Equal(4, configuration.Get(ClientSettings.Happy));
        Assert.Empty(configuration.Warnings);
    }

    [Fact]
    public void Faults_in_the_environment_name_the_variable()
    {
        Assert.StartsWith("environment variable TAHOE__NODE__REVEAL_IP_ADDRESS: ",
            Assert.Throws<NodeException>(() => Configure("", ("TAHOE__NODE__REVEAL_IP_ADDRESS", "never"))).Message);
        Assert.Contains("[storage] reserved_space", Assert.Single(Configure("", ("TAHOE__STORAGE__RESERVE_SPACE", "1")).Warnings));
        Assert.Contains("SECTION__KEY", Assert.Single(Configure("", ("TAHOE__STORAGE_READONLY", "1")).Warnings));
    }

    [Fact]
    public void An_empty_value_means_the_default() => Assert.Equal(0, Configure("[storage]\nreserved_space = 1G", ("TAHOE__STORAGE__RESERVED_SPACE", "")).Get(StorageSettings.ReservedSpace));

    [Fact]
    public void Every_setting_is_listed_once_and_has_a_variable_of_its_own()
    {
        var declared = typeof(Setting).Assembly.GetTypes().SelectMany(type => type.GetFields(BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Static))
            .Where(member => member.FieldType.IsAssignableTo(typeof(Setting))).Select(member => (Setting)member.GetValue(null)!);

        Assert.Empty(declared.Except(KnownSettings.All));
        Assert.All(KnownSettings.All, setting =>
            Assert.Same(setting, KnownSettings.Find(new(setting.Section, setting.Key.ToLowerInvariant(), "", "", FromEnvironment: true))));
    }
}
