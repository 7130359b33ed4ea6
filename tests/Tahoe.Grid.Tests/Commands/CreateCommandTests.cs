using Tahoe.Core;

namespace Tahoe.Grid.Tests.Commands;

public sealed class CreateCommandTests : GridTest
{
    private const string Furl = "pb://vsmoiadrx3kxmep3qkicg5nysflkgzkb@tcp:127.0.0.1:1/gjthlm2fvooa3aktax7a3y2jdspta5ro";

    private static TahoeProgram Tahoe => TahoeProgram.Ours;

    [Theory]
    [InlineData("--version")]
    [InlineData("-V")]
    public async Task The_version_is_one_line(string option) =>
        Assert.Equal(Product.FullVersion + "\n", (await Tahoe.RunAsync([option])).Succeeded().Output);

    [Fact]
    public async Task Options_become_settings_and_private_is_closed_to_others()
    {
        var node = Grid.Adopt("new/node");
        var result = await Tahoe.RunAsync(
            ["create-node", "-n", "größe 100%", "-i", Furl, "--hostname=example.net", "--webport=none", "--shares-happy", "5", "--storage-dir=elsewhere", "-C", node.Root]);

        Assert.Equal($"Node created in '{node.Root}'\n", result.Succeeded().Output);
        var lines = node.Read("tahoe.cfg").Split('\n');
        Assert.Superset(new HashSet<string> { "nickname = größe 100%%", "web.port =", "shares.happy = 5", "storage_dir = elsewhere", "enabled = true" }, lines.ToHashSet());
        Assert.Matches(@"tub\.port = tcp:(\d+)\ntub\.location = tcp:example\.net:\1\n", node.Read("tahoe.cfg"));
        Assert.Contains(Furl, node.Read("private/introducers.yaml"));
        Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute, File.GetUnixFileMode(node.PathOf("private")));
    }

    [Fact]
    public async Task The_default_directory_is_in_the_home_directory_and_quiet_prints_nothing()
    {
        var result = await Tahoe.RunAsync(["-q", "create-client", "--nickname=", "--shares-total=9"], environment: new Dictionary<string, string> { ["HOME"] = Grid.Root });

        Assert.Equal("", result.Succeeded().Output);
        Assert.Contains("nickname =\nweb.port = tcp:3456:interface=127.0.0.1\n", File.ReadAllText(Grid.PathOf(".tahoe/tahoe.cfg")));
        Assert.Contains("shares.total = 9", File.ReadAllText(Grid.PathOf(".tahoe/tahoe.cfg")));
    }

    [Fact]
    public async Task A_directory_with_files_is_left_alone()
    {
        File.WriteAllText(Grid.PathOf("notes"), "mine");

        (await Tahoe.RunAsync(["create-client", Grid.Root])).FailedWith("is not empty", exitCode: 255);
        Assert.Equal([Grid.PathOf("notes")], Directory.GetFileSystemEntries(Grid.Root));
    }

    [Theory]
    [InlineData("create-node", "--hostname")]
    [InlineData("create-node --port=tcp:1234", "--port and --location")]
    [InlineData("create-node --hostname=a --port=1 --location=tcp:a:1", "--hostname cannot")]
    [InlineData("create-node --hostname=a:1234", "with no port")]
    [InlineData("create-node --port=tcp:0 --location=tcp:a:1", "[node] tub.port must be")]
    [InlineData("create-node --listen=none", "--no-storage")]
    [InlineData("create-node --listen=tor", "Tor")]
    [InlineData("create-introducer --listen=none", "must listen")]
    [InlineData("create-node --hide-ip --port=tcp:3457 --location=tcp:127.0.0.1:3457", "tub.location must name only")]
    [InlineData("create-client --shares-needed=three", "[client] shares.needed must be a whole number")]
    [InlineData("create-client --shares-needed=11", "shares.total")]
    [InlineData("create-client --introducer=pb://very-secret", "FURL")]
    [InlineData("create-client --nikname=x", "Unknown option --nikname.")]
    [InlineData("create-client --basedir=other", "once")]
    [InlineData("URI:CHK:very-secret", "--help")]
    public async Task Bad_options_are_explained_and_create_nothing(string words, string explanation)
    {
        var result = await Tahoe.RunAsync(["-d", Grid.PathOf("node"), .. words.Split(' ')]);

        Assert.DoesNotContain("very-secret", result.FailedWith(explanation));
        Assert.Empty(Directory.GetFileSystemEntries(Grid.Root));
    }
}
