using System.Diagnostics;
using System.IO.Compression;
using System.Text;

namespace Tahoe.Grid.Tests.Commands;

public sealed class CopyCommandTests(SharedGrid shared) : FileStoreTest(shared)
{
    private string Out => Grid.PathOf("out");

    [Fact]
    public async Task A_tree_goes_to_the_grid_across_it_and_back()
    {
        Array.ForEach(["a", ".hidden", "deep/er/größe: 1%", "deep/b"], name => Local($"tree/{name}", Stored(name)));
        Local("tree/empty", "");
        Directory.CreateDirectory(Grid.PathOf("tree/nothing"));

        Assert.Equal("Success: files copied\n", await TahoeAsync("cp", "-r", Grid.PathOf("tree/"), "tahoe:"));
        await TahoeAsync("cp", "-r", "tahoe:tree", "tahoe:tree/within");
        var cap = await WebAsync(HttpMethod.Get, Address("tree/within") + "?t=uri");
        await TahoeAsync("cp", "-r", cap, Out);

        Assert.Equal(Contents(Grid.PathOf("tree")), Contents(Path.Join(Out, "tree")));
        Assert.True(Directory.Exists(Path.Join(Out, "tree/nothing")));
    }

    [Fact]
    public async Task A_copy_merges_into_directories_and_overwrites_mutable_files_in_place()
    {
        var mutable = await StoreAsync("tree/\u00E9/\u00FC", "old", "?format=SDMF");
        await StoreAsync("tree/\u00E9/other", "kept");
        Local("tree/e\u0301/u\u0308", "new");

        await TahoeAsync("cp", "-r", Grid.PathOf("tree"), "tahoe:");
        Assert.Equal("Success: file copied\n", await TahoeAsync("cp", mutable, Out));
        await TahoeAsync("cp", "--caps-only", "tahoe:tree/\u00E9/other", Grid.PathOf("cap"));

        Assert.Equal(("new", "URI:LIT:nnsxa5a"), (File.ReadAllText(Out), File.ReadAllText(Grid.PathOf("cap"))));
    }

    [Fact]
    public async Task An_unknown_child_gets_a_warning_the_rest_is_copied_and_the_command_fails()
    {
        await StoreAsync("dir/a", "first");
        await StoreAsync("dir/future", "ro.URI:FUTURE:secret", "?t=uri");
        await StoreAsync("dir/z/z", "last");

        var result = await TryAsync("cp", "-r", "tahoe:dir", Out);

        Assert.Equal((1, ""), (result.ExitCode, result.Output));
        Assert.Contains("WARNING: cannot copy 'tahoe:dir/future': It is an unknown object", result.Errors);
        Assert.Equal(new() { ["dir/a"] = "first", ["dir/z/z"] = "last" }, Contents(Out));
    }

    [Fact]
    public async Task Lost_files_loops_and_names_that_lead_outside_are_left_out()
    {
        Array.ForEach(await StoreAndFindSharesAsync("lost"), File.Delete);
        await WebAsync(HttpMethod.Post, Address("") + "?t=set_children", $$"""
            {"../escaped": ["filenode", {"ro_uri": "URI:LIT:me"}], "..": ["dirnode", {"ro_uri": "URI:DIR2-LIT:"}],
             "loop": ["dirnode", {"rw_uri": "{{RootCap}}"}], "good": ["filenode", {"ro_uri": "URI:LIT:me"}]}
            """);

        var result = await TryAsync("cp", "-r", RootCap, Path.Join(Out, "inner"));

        Assert.Equal(1, result.ExitCode);
        Assert.Contains("4 items were not copied", result.Errors);
        Assert.DoesNotContain(RootCap.Split(':')[2], result.Errors);
        Assert.Equal(new() { ["inner/good"] = "a" }, Contents(Out));
    }

    [Fact]
    public async Task A_link_in_the_target_is_followed_only_if_an_argument_names_it()
    {
        await StoreAsync("dir/folder/file", "new");
        await StoreAsync("dir/file", "new");
        await StoreAsync("dir/good", "new");
        await ShellAsync("mkdir out real outside; printf old >outside/file; ln -s ../real out/dir; ln -s ../outside real/folder; ln -s ../outside/file real/file");

        var result = await TryAsync("cp", "-r", "tahoe:dir", Out);

        Assert.Equal(1, result.ExitCode);
        Assert.Contains("2 items were not copied", result.Errors);
        Assert.Equal("oldnew", await ShellAsync("cat outside/* real/good"));
    }

    [Fact]
    public async Task A_few_directories_that_unfold_without_end_are_refused()
    {
        var cap = "URI:DIR2-LIT:";
        for (var level = 0; level < 40; level++)
        {
            cap = await WebAsync(HttpMethod.Post, "/uri?t=mkdir-immutable", $$"""{"a": ["dirnode", {"ro_uri": "{{cap}}"}], "b": ["dirnode", {"ro_uri": "{{cap}}"}]}""");
        }

        User.Environment["DOTNET_GCHeapHardLimit"] = $"{64 << 20:x}";
        (await TryAsync("cp", "-r", cap, Out)).FailedWith("too large to plan");
        Assert.False(Path.Exists(Out));
    }

    [Theory]
    [InlineData("put", "locked", "file", "file")]
    [InlineData("cp", "locked", "tahoe:file", "file")]
    [InlineData("backup", "", "tahoe:", "Latest/locked")]
    public async Task A_file_that_another_program_has_locked_is_read(string command, string source, string target, string stored)
    {
        using var owner = File.Open(Local("tree/locked", "content"), FileMode.Open, FileAccess.ReadWrite, FileShare.None);

        await TahoeAsync(command, Grid.PathOf($"tree/{source}"), target);

        Assert.Equal("content", await ReadAsync(stored));
    }

    [Fact]
    public async Task A_file_that_changes_while_it_is_read_gets_a_warning()
    {
        // More than a pipe holds, so the copy waits in the middle for its reader.
        File.SetLastWriteTimeUtc(Local("in", new string('x', 4 << 20)), DateTime.UnixEpoch);
        await ShellAsync("mkfifo out");

        var running = TryAsync("cp", Grid.PathOf("in"), Out);
        await ShellAsync("{ head -c 1; touch in; cat; } <out >/dev/null");

        Assert.Contains("changed while it was read", (await running).Succeeded().Errors);
    }

    [Fact]
    public async Task Mistakes_change_nothing()
    {
        await StoreAsync("dir/file", "kept");
        var (file, twin) = (Local("one/dir", "1"), Local("two/dir", "2"));
        Array.ForEach(["\u00E9", "e\u0301"], name => Local($"alike/{name}", name));

        (await TryAsync("cp", "tahoe:dir", Out)).FailedWith("--recursive");
        (await TryAsync("cp", "-r", "tahoe:dir", file)).FailedWith("a directory into a file");
        (await TryAsync("cp", file, twin, "tahoe:dir/file")).FailedWith("must be a directory");
        (await TryAsync("cp", file, twin, "tahoe:new")).FailedWith("same name");
        (await TryAsync("cp", "-r", Grid.PathOf("alike"), "tahoe:")).FailedWith("same name");
        (await TryAsync("cp", file, "tahoe:new/")).FailedWith("ends with a slash");
        (await TryAsync("cp", "URI:LIT:me", "tahoe:")).FailedWith("has no name");
        (await TryAsync("cp", "tahoe:absent", Out)).FailedWith("No such file");
        Assert.Contains("has a directory of that name", (await TryAsync("cp", file, "tahoe:")).Errors);

        Assert.Equal(("dir", "kept", false), (await NamesAsync(), await ReadAsync("dir/file"), Path.Exists(Out)));
    }

    [Fact]
    public async Task A_file_that_is_stored_compressed_reads_the_same_however_it_is_copied_linked_or_replaced()
    {
        using var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.Fastest))
        {
            gzip.Write(Encoding.UTF8.GetBytes("plain"));
        }

        await Shared.Client.FetchAsync(HttpMethod.Put, Address("a"), new ByteArrayContent(packed.ToArray()) { Headers = { ContentEncoding = { "gzip" } } });
        await StoreAsync("other", "linked over");
        await TahoeAsync("ln", "a", "b");
        await TahoeAsync("ln", "a", "c");
        await TahoeAsync("ln", "other", "c");
        await TahoeAsync("mv", "b", "moved");
        await TahoeAsync("cp", Local("a", "copied over"), "tahoe:");
        await TahoeAsync("cp", "-r", "tahoe:", Out);

        Assert.Equal(new() { ["a"] = "copied over", ["c"] = "linked over", ["moved"] = "plain", ["other"] = "linked over" }, Contents(Out));
    }

    [Theory]
    [InlineData("cp", "-r")]
    [InlineData("backup", "-v")]
    public async Task Several_files_move_at_once(string command, string option)
    {
        Array.ForEach(["a", "b", "one/c", "two/d"], name => Local($"tree/{name}", name));
        using var relay = new HoldingRelay(Shared.Client, "PUT /uri ");

        var running = TahoeAsync(command, option, "-u", relay.Url, Grid.PathOf("tree"), "tahoe:");
        await relay.HoldsAsync(4);
        relay.Release();
        await running;

        Assert.Equal("two/d", await ReadAsync(command == "cp" ? "tree/two/d" : "Latest/two/d"));
    }

    [Fact]
    public async Task A_bar_is_drawn_on_a_terminal_and_stays_out_of_standard_output()
    {
        using var relay = new HoldingRelay(Shared.Client, "PUT ");
        var command = $"'{TahoeProgram.RepositoryRoot}/artifacts/bin/tahoe' cp -u {relay.Url} '{Local("in", "content")}' {RootCap}/file >'{Out}'";
        await using var terminal = new RunningProcess(new ProcessStartInfo("script", ["-qec", command, "/dev/null"]) { Environment = { ["TERM"] = "xterm" } });

        await terminal.PrintsAsync("%");
        relay.Release();

        (await terminal.ExitAsync()).Succeeded();
        Assert.Equal(("Success: file copied\n", "content"), (File.ReadAllText(Out), await ReadAsync("file")));
    }
}
