using System.Diagnostics;

namespace Tahoe.Grid.Tests.Commands;

public sealed class TransferCommandTests(SharedGrid shared) : GridTest, IClassFixture<SharedGrid>
{
    private TestNode Client => shared.Client;

    [Theory]
    [InlineData(0)]
    [InlineData(55)]
    [InlineData(31_000_000)]
    public async Task A_file_and_standard_input_give_one_cap_that_reads_back(int size)
    {
        var data = Sample.Bytes(size);
        File.WriteAllBytes(Grid.PathOf("in"), data);

        var fromFile = (await Client.CommandAsync(["put", Grid.PathOf("in")])).Succeeded();
        var fromInput = (await Client.CommandAsync(["--quiet", "put", "-"], data)).Succeeded();
        var cap = fromFile.Output.TrimEnd('\n');
        (await Client.CommandAsync(["get", cap, Grid.PathOf("out")])).Succeeded();
        var toOutput = (await TahoeProgram.Ours.RunAsync(["get", "--node-url", Client.Read("node.url").TrimEnd('/'), cap])).Succeeded();

        Assert.Equal(("200 OK\n", "", fromFile.Output), (fromFile.Errors, fromInput.Errors, fromInput.Output));
        Assert.True(data.SequenceEqual(File.ReadAllBytes(Grid.PathOf("out"))));
        Assert.True(data.SequenceEqual(toOutput.OutputBytes));
    }

    [Fact]
    public async Task A_download_that_breaks_off_keeps_the_old_file_and_leaves_no_other()
    {
        var before = shared.Servers.SelectMany(server => server.ShareFiles()).ToList();
        var cap = await Client.PutAsync(Sample.Bytes(8_000_000));
        foreach (var share in shared.Servers.SelectMany(server => server.ShareFiles()).Except(before))
        {
            var bytes = File.ReadAllBytes(share);
            bytes[bytes.Length * 9 / 10] ^= 1;
            File.WriteAllBytes(share, bytes);
        }

        File.WriteAllText(Grid.PathOf("old"), "old content");
        var result = await Client.CommandAsync(["get", cap, Grid.PathOf("old")]);

        Assert.Equal(1, result.ExitCode);
        Assert.Contains("Error during GET", result.Errors);
        Assert.Equal("old content", File.ReadAllText(Assert.Single(Directory.GetFileSystemEntries(Grid.Root))));
    }

    [Fact]
    public async Task A_lost_file_is_reported_without_its_cap_and_creates_nothing()
    {
        var key = new string('a', 26);
        var result = await Client.CommandAsync(["get", $"URI:CHK:{key}:{new string('a', 52)}:2:4:1000", Grid.PathOf("out")]);

        Assert.Equal(1, result.ExitCode);
        Assert.Contains("Error during GET: 410 Gone", result.Errors);
        Assert.DoesNotContain(key, result.Errors);
        Assert.Empty(Directory.GetFileSystemEntries(Grid.Root));
    }

    [Fact]
    public async Task A_download_follows_links_as_the_system_does_and_keeps_the_files_owner_and_mode()
    {
        // Only root can give a file away.
        var owner = Environment.IsPrivilegedProcess ? "1234:5678" : await ShellAsync("printf $(id -u):$(id -g)");
        await ShellAsync($"""
            mkdir -p data/project data/shared shared && ln -s data/project project && ln -s ../shared/file project/link && ln -s ../shared/new project/dangling
            printf old | tee shared/file >data/shared/file && chmod 662 data/shared/file && chown {owner} data/shared/file
            """);

        (await Client.CommandAsync(["get", "URI:LIT:me", Grid.PathOf("project/link")])).Succeeded();
        (await Client.CommandAsync(["get", "URI:LIT:mi", Grid.PathOf("project/dangling")])).Succeeded();

        Assert.Equal($"abold662 {owner}\n", await ShellAsync("cat data/shared/file data/shared/new shared/* && stat -c '%a %u:%g' data/shared/file"));
    }

    [Fact]
    public async Task A_download_writes_into_a_named_pipe_and_does_not_replace_it()
    {
        await ShellAsync("mkfifo pipe");
        await using var reader = new RunningProcess(new ProcessStartInfo("cat", [Grid.PathOf("pipe")]));

        (await Client.CommandAsync(["get", "URI:LIT:me", Grid.PathOf("pipe")])).Succeeded();

        Assert.Equal("a", (await reader.ExitAsync()).Output);
        Assert.Equal(0, new FileInfo(Grid.PathOf("pipe")).Length);
    }

    [Fact]
    public async Task An_interrupted_download_leaves_nothing()
    {
        var port = Ports.Next();
        using var silent = Ports.Occupy(port);
        await using var get = TahoeProgram.Ours.Start(["get", "-u", $"http://127.0.0.1:{port}", "URI:LIT:me", Grid.PathOf("out")]);
        using var connection = await silent.AcceptSocketAsync(Wait.Cancellation);

        Assert.Equal(143, (await get.StopAsync()).ExitCode);
        Assert.Empty(Directory.GetFileSystemEntries(Grid.Root));
    }

    [Fact]
    public async Task A_transfer_loads_no_server_code()
    {
        await using var put = TahoeProgram.Ours.Start(["-d", Client.Root, "put"]);

        // More than a pipe holds, so the request is under way when this returns.
        await put.Input.WriteAsync(new byte[1 << 20], Wait.Cancellation);
        using var process = Process.GetProcessById(put.Id);
        var loaded = process.Modules.Cast<ProcessModule>().Select(module => module.ModuleName).ToList();

        Assert.Contains("System.Net.Http.dll", loaded);
        Assert.All(loaded, name => Assert.DoesNotMatch(@"AspNetCore|Grpc|Sqlite|Spectre|Yaml|Tahoe\.(Storage|Network|Web)", name));
        Assert.Equal(143, (await put.StopAsync()).ExitCode);
    }

    [Fact]
    public async Task Mistakes_get_one_line_each()
    {
        (await Client.CommandAsync(["put", Grid.PathOf("absent")])).FailedWith("absent");
        (await Client.CommandAsync(["put", Grid.Root])).FailedWith("is not a file");
        (await Client.CommandAsync(["get", "URI:LIT:me", Grid.PathOf("absent/out")])).FailedWith("does not exist");
        (await Client.CommandAsync(["get", "-u", $"http://127.0.0.1:{Ports.Next()}", "URI:LIT:me"])).FailedWith("Cannot reach the gateway");
        (await Grid.Adopt("never-run").CommandAsync(["get", "URI:LIT:me"])).FailedWith("node.url does not exist");
    }
}
