using System.Text;
using Tahoe.Node.Clients;
using Tahoe.Node.Configuration;
using Tahoe.Node.Introducers;
using Tahoe.Node.Running;

namespace Tahoe.Node.Tests.Files;

/// <summary>Each of a node's files gives the same values, however an editor saved it.</summary>
public sealed class SavedFilesTests : ScratchNode
{
    private const string Furl = "pb://vsmoiadrx3kxmep3qkicg5nysflkgzkb@tcp:127.0.0.1:1/Name";
    private const string Nurl = "pb://FUdWnnEUsH15wae5ythE_LjM2oFhIT6SUv-MDGkOVsg@127.0.0.1:1/Name#v=1";

    /// <param name="lineEnd">With the spaces before it.</param>
    [Theory]
    [InlineData("utf-8", "", "\n", false)]
    [InlineData("utf-8", "\uFEFF", "\r\n", false)]
    [InlineData("utf-16", "\uFEFF", " \t\r\n", false)]
    [InlineData("utf-16BE", "", "\r", false)]
    [InlineData("utf-8", "", "\u00A0\n\n", true)]
    public void Settings_servers_introducers_and_secrets_read_alike(string encoding, string mark, string lineEnd, bool shouts)
    {
        Save("tahoe.cfg", $"[{Key("node")}]", $"{Key("nickname")} = Zoë");
        Save(IntroducersFile.Name, $"{Key("introducers")}:", "  Café:", $"    {Key("furl")}: {Furl}");
        Save("private/convergence", "mzxw6ytboi");
        Save(
            StaticServersFile.Name,
            $"{Key("storage")}:",
            "  One:",
            $"    {Key("ann")}:",
            $"      {Key("nickname")}: Zoë",
            $"      {Key("permutation-seed-base32")}: mzxw6ytboi",
            $"      {Key("anonymous-storage-furl")}: {Furl}",
            $"      {Key("anonymous-storage-nurls")}:",
            $"      - {Nurl}");

        var configuration = NodeConfiguration.Load(Node.PathOf("tahoe.cfg"));
        var (server, introducer) = (Assert.Single(StaticServersFile.Load(Node)), Assert.Single(IntroducersFile.Load(Node, configuration)));
        Assert.Equal(("Zoë", 0), (configuration.Get(NodeSettings.Nickname), configuration.Warnings.Count));
        Assert.Equal(("Café", Furl), (introducer.Key, introducer.Value.Reveal()));
        Assert.Equal("mzxw6ytboi", Node.Read("private/convergence"));
        Assert.Equal(
            ("One", "Zoë", "foobar", Furl, Nurl),
            (server.ServerId, server.Nickname, Encoding.ASCII.GetString(server.PermutationSeed.Span), server.Furl!.Reveal(), Assert.Single(server.Nurls).Reveal()));

        string Key(string word) => shouts ? word.ToUpperInvariant() : word;

        void Save(string name, params string[] lines) => File.WriteAllBytes(Node.PathOf(name), Encoding.GetEncoding(encoding).GetBytes(mark + string.Join(lineEnd, [.. lines, ""])));
    }

    [Theory]
    [InlineData("Connections: {TCP: tor}", "reveal its address")]
    [InlineData("ANN: {}", "given twice")]
    public void A_key_in_other_letter_case_is_never_ignored(string line, string explanation)
    {
        Node.Write(StaticServersFile.Name, $"storage:\n  one:\n    {line}\n    ann:\n      anonymous-storage-FURL: {Furl}");

        Assert.Contains(explanation, Assert.Throws<NodeException>(() => StaticServersFile.Load(Node)).Message);
    }
}
