using Tahoe.Node.Clients;
using Tahoe.Node.Introducers;

namespace Tahoe.Node.Tests.Clients;

public sealed class GridFilesTests : ScratchNode
{
    private const string Furl = "pb://vsmoiadrx3kxmep3qkicg5nysflkgzkb@tcp:127.0.0.1:1/hidden";
    private const string OtherFurl = "pb://vsmoiadrx3kxmep3qkicg5nysflkgzkb@tcp:127.0.0.1:2/hidden";
    private const string Nurl = "pb://FUdWnnEUsH15wae5ythE_LjM2oFhIT6SUv-MDGkOVsg@127.0.0.1:1/hidden#v=1";

    [Theory]
    [InlineData($"storage:\n  one:\n    ann:\n      nickname: 007\n      anonymous-storage-FURL: {Furl} # note\n      anonymous-storage-NURLs:\n      - {Nurl}")]
    [InlineData($$$$$"""{"storage": {"one": {"ann": {"nickname": "007", "anonymous-storage-FURL": "{{{{{Furl}}}}}", "anonymous-storage-NURLs": ["{{{{{Nurl}}}}}"]}}}}""")]
    [InlineData($"---\nbase: &base\n  nickname: '007'\nstorage:\n  one:\n    connections:\n      tcp: tcp\n    ann:\n      <<: *base\n      anonymous-storage-FURL: {Furl}\n      anonymous-storage-NURLs: !!set\n        ? {Nurl}\n...")]
    public void A_static_server_reads_alike_however_it_is_spelled(string text)
    {
        Node.Write(StaticServersFile.Name, text);

        var server = Assert.Single(StaticServersFile.Load(Node));

        Assert.Equal(("one", "007", Furl, Nurl), (server.ServerId, server.Nickname, server.Furl!.Reveal(), Assert.Single(server.Nurls).Reveal()));
    }

    [Theory]
    [InlineData("")]
    [InlineData("# nothing yet")]
    [InlineData("storage:")]
    public void An_empty_file_lists_no_server(string text)
    {
        Node.Write(StaticServersFile.Name, text);
        Assert.Empty(StaticServersFile.Load(Node));
    }

    [Theory]
    [InlineData("storage:\n\tone: hidden", "line 2: this is not valid YAML; indent with spaces")]
    [InlineData("```yaml\nstorage: hidden\n```", "line 1: this is not valid YAML; remove the backticks")]
    [InlineData("storage:\n  one: hidden\n  one: hidden", "not valid YAML")]
    [InlineData("servers:\n  one: hidden", "line 1: expected 'storage:'")]
    [InlineData("storage:\n- hidden", "line 2: expected 'name:' entries")]
    [InlineData($"storage:\none:\n  ann:\n    anonymous-storage-FURL: {Furl}", "outside 'storage:'")]
    [InlineData($"storage:\n  one:\n    anonymous-storage-FURL: {Furl}", "'ann:'")]
    [InlineData("storage:\n  one:\n    ann:\n      anonymous-storage-FURL: hidden", "line 4: anonymous-storage-FURL")]
    [InlineData($"storage:\n  one:\n    connections:\n      tcp: tor\n    ann:\n      anonymous-storage-FURL: {Furl}", "reveal its address")]
    [InlineData("storage:\n  one:\n    ann: &self\n      again: *self", "refer to themselves")]
    [InlineData("storage:\n---\nstorage:", "a second starts here")]
    public void A_bad_servers_file_is_explained(string text, string explanation)
    {
        Node.Write(StaticServersFile.Name, text);

        var message = Assert.Throws<NodeException>(() => StaticServersFile.Load(Node)).Message;

        Assert.StartsWith(Node.PathOf(StaticServersFile.Name), message);
        Assert.Contains(explanation, message);
        Assert.DoesNotContain("hidden", message);
    }

    [Fact]
    public void A_damaged_servers_file_is_read_or_explained() => Seeded.Mutate(
        $"base: &base\n  nickname: '007'\nstorage:\n  one:\n    ann:\n      <<: *base\n      anonymous-storage-FURL: {Furl}\n      anonymous-storage-NURLs: [\"{Nurl}\"]",
        text =>
        {
            File.WriteAllText(Node.PathOf(StaticServersFile.Name), text);
            return Seeded.Survives<NodeException>(() => Assert.All(StaticServersFile.Load(Node), server => Assert.NotNull(server.Furl)));
        });

    [Fact]
    public void Deep_nesting_is_refused_and_does_not_end_the_process() =>
        A_bad_servers_file_is_explained(string.Concat(Enumerable.Repeat("- ", 100_000)), "nested too deeply");

    [Fact]
    public void Introducers_come_from_both_files()
    {
        Node.Write(IntroducersFile.Name, $"introducers:\n  1:\n \u00A0  furl:\u00A0{Furl}");

        var introducers = IntroducersFile.Load(Node, Configure($"[client]\nintroducer.furl = {OtherFurl}"));

        Assert.Equal([("1", Furl), ("default", OtherFurl)], introducers.Select(pair => (pair.Key, pair.Value.Reveal())));
    }

    [Fact]
    public void Only_the_environment_may_replace_the_default_introducer()
    {
        Node.Write(IntroducersFile.Name, IntroducersFile.Render(Furl));

        Assert.Equal(OtherFurl, IntroducersFile.Load(Node, Configure("", ("TAHOE__CLIENT__INTRODUCER_FURL", OtherFurl)))["default"].Reveal());
        Assert.Throws<NodeException>(() => IntroducersFile.Load(Node, Configure($"[client]\nintroducer.furl = {OtherFurl}")));
    }

    [Theory]
    [InlineData($"introducers:\n  one: {Furl}")]
    [InlineData($"introducers:\n  one:\n  furl: {Furl}")]
    [InlineData($"introducers:\n  one:\n    furl: {Furl}#note")]
    [InlineData($"introducers:\n  ../one:\n    furl: {Furl}")]
    public void A_bad_introducer_is_explained(string text)
    {
        Node.Write(IntroducersFile.Name, text);

        var message = Assert.Throws<NodeException>(() => IntroducersFile.Load(Node, Configure(""))).Message;

        Assert.StartsWith($"{Node.PathOf(IntroducersFile.Name)}, line ", message);
        Assert.DoesNotContain("hidden", message);
    }
}
