using System.Text;
using System.Text.Json.Nodes;
using Tahoe.Core.Caps;

namespace Tahoe.Grid.Tests.Commands;

public sealed class AliasCommandTests(SharedGrid shared) : FileStoreTest(shared)
{
    private const string Empty = "URI:DIR2-LIT:";

    [Fact]
    public async Task Aliases_are_added_to_what_the_user_wrote_and_listed()
    {
        User.Write("private/aliases", $"# mine\r\ntahoe: {RootCap}");

        Assert.Equal("Alias 'größe' added\n", await TahoeAsync("add-alias", "größe:", Empty));
        Assert.Equal($"# mine\ntahoe: {RootCap}\ngröße: {Empty}", User.Read("private/aliases"));
        Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(User.PathOf("private/aliases")));
        Assert.Equal($"  größe: {Empty}\n  tahoe: {Cap.Parse(RootCap).ReadOnly!.Text}\n", await TahoeAsync("list-aliases", "--readonly-uri"));
        Assert.Equal("Alias 'new' created\n", await TahoeAsync("create-alias", "new"));
        var listed = JsonNode.Parse(await TahoeAsync("list-aliases", "--json"))!;
        Assert.StartsWith("URI:DIR2:", $"{listed["new"]!["readwrite"]}");
        Assert.Equal(Empty, $"{listed["größe"]!["readonly"]}");
    }

    [Fact]
    public async Task A_name_that_is_taken_or_unusable_changes_nothing()
    {
        (await TryAsync("create-alias", "tahoe")).FailedWith("already exists");
        (await TryAsync("add-alias", "a b", Empty)).FailedWith("spaces");
        (await TryAsync("add-alias", "#a", Empty)).FailedWith("start with #");
        (await TryAsync("add-alias", "file", "URI:LIT:me")).FailedWith("directory's cap");
        Assert.Equal($"tahoe: {RootCap}", User.Read("private/aliases"));
    }

    [Fact]
    public async Task Aliases_added_at_the_same_moment_are_all_kept()
    {
        await Task.WhenAll(Enumerable.Range(0, 6).Select(number => TahoeAsync("add-alias", $"a{number}", Empty)));

        Assert.Equal(7, User.Read("private/aliases").Split('\n').Length);
    }

    [Theory]
    [InlineData("aliases", "\uFEFF# note\r\n\r\n  tahoe\t:\u00A0CAP/  # home\r\n", "utf-8")]
    [InlineData("aliases", "\uFEFFtahoe: " + Empty + "\r\ndamaged\r\ntahoe: \"CAP\"", "utf-16")]
    [InlineData("root_dir.cap", "\uFEFF CAP \r\n\r\n", "utf-8")]
    public async Task Edited_files_give_the_default_alias(string file, string text, string encoding)
    {
        await StoreAsync("found", "");
        File.Delete(User.PathOf("private/aliases"));
        File.WriteAllBytes(User.PathOf($"private/{file}"), Encoding.GetEncoding(encoding).GetBytes(text.Replace("CAP", RootCap)));

        Assert.Equal("found\n", await TahoeAsync("ls"));
    }

    [Fact]
    public async Task The_default_alias_comes_from_the_option_then_the_table_and_never_past_a_damaged_line()
    {
        await StoreAsync("found", "");
        User.Write("private/root_dir.cap", Empty);
        Assert.Equal("found\n", await TahoeAsync("ls"));
        Assert.Equal("", await TahoeAsync("ls", "--dir-cap", Empty));

        User.Write("private/aliases", $"# note\ntahoe {RootCap}\n");
        Assert.DoesNotContain(RootCap.Split(':')[2], (await TryAsync("ls")).FailedWith("aliases, line 2"));
    }

    [Fact]
    public async Task Arguments_come_from_files_and_standard_input()
    {
        await StoreAsync("@x", "at");
        await StoreAsync("two words", "spaced");

        Assert.Equal("spaced", await TahoeAsync("@" + Local("arguments", $"get \r\n{RootCap}/two words\r\n\r\n")));
        Assert.Equal("at", (await User.CommandAsync(["get", "@"], "@x"u8.ToArray())).Succeeded().Output);
        Assert.Equal("at", await TahoeAsync("get", "@@x"));
    }

    [Fact]
    public async Task Arguments_that_cannot_be_read_stop_the_command_before_it_acts()
    {
        await StoreAsync("kept", "content");

        (await TryAsync("put", Local("new", "other"), "kept", "@" + Grid.PathOf("absent"))).FailedWith("Cannot read");
        (await User.CommandAsync(["put", "-", "@"], "kept\n"u8.ToArray())).FailedWith("only once");
        (await TryAsync("cp", Grid.PathOf("new"), "tahoe:kept", "@" + Local("blank", " \r\n"))).FailedWith("no argument in");
        (await TryAsync("cp", Grid.PathOf("new"), "tahoe:kept", "@")).FailedWith("no argument in standard input");
        Assert.Equal("content", await ReadAsync("kept"));
    }

    [Fact]
    public async Task An_empty_convergence_file_is_a_secret_that_gateways_share()
    {
        var caps = await Task.WhenAll(new[] { "", "\uFEFF \r\n" }.Select(async text =>
        {
            var gateway = (await Grid.CreateClientAsync()).UseServers(Shared.Servers).Write("private/convergence", text);
            return await (await (await gateway.StartAsync()).ConnectedAsync(2)).PutAsync(new byte[100]);
        }));

        Assert.Equal(caps[0], caps[1]);
        Assert.NotEqual(caps[0], await Shared.Client.PutAsync(new byte[100]));
    }
}
