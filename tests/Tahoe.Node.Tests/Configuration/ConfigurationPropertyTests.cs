using System.Text;
using CsCheck;
using Tahoe.Node.Configuration;
using Tahoe.Node.Files;

namespace Tahoe.Node.Tests.Configuration;

public sealed class ConfigurationPropertyTests
{
    private const string Text = """
        [DEFAULT]
        a = 3457
        [node]
        nickname = attic 100%%
        tub.port = tcp:%(a)s:interface=127.0.0.1
        tub.location = tcp:attic.example.net:%(a)s,
          tcp:[::1]:1
        web.port = ssl:3456:privateKey=k:certKey=c
        timeout.keepalive = 240
        [client]
        introducer.furl = pb://vsmoiadrx3kxmep3qkicg5nysflkgzkb@tcp:127.0.0.1:1/hidden
        shares.needed: 3
        [storage]
        reserved_space = 1.5TiB
        expire.override_lease_duration = 2 months
        expire.cutoff_date = 2025-01-31
        [grid_managers]
        one = pub-v0-hg5rbwv4yw4rbizrmyhi7eqfz7nfzb7kefjj43b3buxtrpipkc6a
        """;

    [Fact]
    public void Any_entries_are_read_back_however_they_are_spaced()
    {
        var (name, value) = (Gen.String[Gen.Char["abZ._"], 1, 6], Gen.String[Gen.Char["ab =:#;[]%()sé"], 0, 12]);
        Gen.Select(name, name, value, Gen.OneOf("=", ":", " = ", "\t:\u00A0"), Gen.OneOf("\n", " \n\n", "\n# note = 1\n")).Array[0, 6].ForMany(entries =>
        {
            var text = string.Concat(entries.Select(entry => $"[{entry.Item1}]{entry.Item5}{entry.Item2}{entry.Item4}{entry.Item3.Replace("%", "%%")}{entry.Item5}"));
            Assert.Equal(
                entries.Select(entry => (entry.Item1.ToLowerInvariant(), entry.Item2.ToLowerInvariant(), entry.Item3.Trim())),
                IniFile.Parse(text, "tahoe.cfg", out _).Select(entry => (entry.Section, entry.Key, entry.Value)));
        });
    }

    [Fact]
    public void A_damaged_file_is_read_or_refused_by_name_without_its_secret() => Seeded.Mutate(Encoding.UTF8.GetBytes(Text), bytes =>
    {
        var error = Record.Exception(() => ScratchNode.Configure(TextFile.Decode(bytes, "tahoe.cfg")));
        Assert.True(error is null || (error is NodeException && error.Message.StartsWith("tahoe.cfg", StringComparison.Ordinal) && !error.Message.Contains("hidden")), $"{error}");
        return error is null;
    });

    [Fact]
    public void References_cannot_multiply_without_end()
    {
        var levels = Enumerable.Range(0, 9).Select(level => $"k{level} = {string.Concat(Enumerable.Repeat($"%(k{level + 1})s", 50))}\n");

        Assert.Contains("never ends", Assert.Throws<NodeException>(() => IniFile.Parse($"[node]\n{string.Concat(levels)}k9 =", "tahoe.cfg", out _)).Message);
    }
}
