using Microsoft.Data.Sqlite;

namespace Tahoe.Grid.Tests.Commands;

public sealed class BackupCommandTests(SharedGrid shared) : FileStoreTest(shared)
{
    private string Tree => Grid.PathOf("tree");

    [Fact]
    public async Task Each_backup_is_a_snapshot_that_reuses_what_has_not_changed()
    {
        Local("tree/same/file", Stored("same"));
        File.SetLastWriteTimeUtc(Local("tree/edited", "old"), DateTime.UnixEpoch.AddSeconds(1.5));

        var first = await BackUpAsync();
        File.SetLastWriteTimeUtc(Local("tree/edited", "new"), DateTime.UnixEpoch.AddSeconds(1.5));
        var second = await BackUpAsync();

        Assert.Matches(@"^(Backing up [1-4]/4\.\.\. 0h \d+m \d+s elapsed\.\.\.\n){4} 2 files uploaded \(0 reused\), 0 files skipped, "
            + @"2 directories created \(0 reused\), 0 directories skipped\n backup done, elapsed time: 0:\d\d:\d\d\n$", first);
        Assert.Contains(" 1 files uploaded (1 reused), 0 files skipped, 1 directories created (1 reused)", second);
        Assert.Contains(" 2 files uploaded (0 reused)", await BackUpAsync("--ignore-timestamps"));
        var snapshots = (await NamesAsync("backups/Archives")).Split(' ');
        Assert.Equal(3, snapshots.Length);
        Assert.Matches(@"^\d{4}-\d\d-\d\d_\d\d:\d\d:\d\dZ$", snapshots[0]);
        Assert.Equal(("old", "new"), (await ReadAsync($"backups/Archives/{snapshots[0]}/edited"), await ReadAsync("backups/Latest/edited")));
        Assert.Equal(1.5, (double)(await ChildrenAsync("backups/Latest"))["edited"]![1]!["metadata"]!["mtime"]!);
    }

    [Fact]
    public async Task A_change_within_one_second_is_seen()
    {
        Local("tree/file", "text");
        await BackUpAsync();
        Sql("UPDATE change_times SET nanoseconds = nanoseconds + 1");

        Assert.Contains(" 1 files uploaded", await BackUpAsync());
    }

    [Fact]
    public async Task Exclusions_are_shell_patterns_for_names_at_any_depth()
    {
        Array.ForEach(["a~", "~a", ".git/x", "sub/b.o", "sub/b.oo", "x1", "xa", "ya", "y]", "[z", "q😀", "q😀😀", "abcabd"], name => Local($"tree/{name}", ""));

        await BackUpAsync("--exclude=*~", "--exclude", "*.o", "--exclude-vcs", "--exclude-from-utf-8", Local("patterns", "\uFEFFx[0-9]\r\n\r\n y[!]] \r\n[z\r\nq?\r\n*ab[d]"));

        Assert.Equal(("q😀😀 sub xa y] ~a", "b.oo"), (await NamesAsync("backups/Latest"), await NamesAsync("backups/Latest/sub")));
    }

    [Fact]
    public async Task What_cannot_be_stored_is_named_and_gives_exit_code_2()
    {
        Array.ForEach(["file", "\u00E9", "e\u0301"], name => Local($"tree/{name}", name));
        File.CreateSymbolicLink(Grid.PathOf("tree/link"), "file");
        await ShellAsync("""mkfifo tree/pipe && touch "tree/$(printf 'latin\351')" """);

        var result = await TryAsync("backup", Tree, "backups");
        await ShellAsync("rm tree/latin*");

        Assert.Equal(2, result.ExitCode);
        Assert.Contains(" 2 files uploaded (0 reused), 4 files skipped", result.Output);
        Assert.All(["cannot backup symlink", "cannot backup special", "is not UTF-8", "same name"], warning => Assert.Contains(warning, result.Errors));
        Assert.Equal("file \u00E9", await NamesAsync("backups/Latest"));
    }

    [Fact]
    public async Task A_file_that_was_last_seen_long_ago_is_checked_and_stored_again_if_lost()
    {
        Array.ForEach(await StoreAndFindSharesAsync("lost"), File.Delete);
        var text = Stored(RootCap + "kept");
        Array.ForEach(["kept", "lost"], name => Local($"tree/{name}", name + text));
        await BackUpAsync();
        var lostCap = await WebAsync(HttpMethod.Get, Address("lost") + "?t=uri");
        Sql($"UPDATE caps SET filecap = '{lostCap}' WHERE fileid IN (SELECT fileid FROM local_files WHERE path LIKE '%/lost'); UPDATE last_upload SET last_checked = 1");

        var output = await BackUpAsync("-v");

        Assert.Contains(" 1 files uploaded (1 reused)", output);
        Assert.Contains(" 2 files checked", output);
        Assert.Equal("lost" + text, await ReadAsync("backups/Latest/lost"));
        Assert.Contains(" 0 files checked", await BackUpAsync("-v"));
    }

    [Fact]
    public async Task A_grid_that_lacks_the_last_backup_is_asked_about_every_file()
    {
        var before = Shared.Servers.SelectMany(server => server.ShareFiles()).ToList();
        Array.ForEach(["a", "b", "sub/c"], name => Local($"tree/{name}", Stored(RootCap + name)));
        await BackUpAsync();
        Array.ForEach([.. Shared.Servers.SelectMany(server => server.ShareFiles()).Except(before)], File.Delete);

        Assert.Contains(" 3 files uploaded (0 reused), 0 files skipped, 2 directories created", await TahoeAsync("backup", Tree, "elsewhere"));
        Assert.Equal(Stored(RootCap + "sub/c"), await ReadAsync("elsewhere/Latest/sub/c"));
    }

    [Fact]
    public async Task What_is_swapped_after_the_scan_is_stored_only_if_it_is_a_regular_file_in_the_tree()
    {
        Local("tree/first", Stored("first"));
        await BackUpAsync();
        Array.ForEach(["tree/link", "tree/pipe", "tree/sub/file", "tree/saved", "outside/file"], name => Local(name, name));

        // The check of the last backup comes between the scan and the first read.
        using var relay = new HoldingRelay(Shared.Client, "POST /uri/URI%3ACHK");
        var running = TryAsync("backup", "-u", relay.Url, Tree, "backups");
        await relay.HoldsAsync(1);
        await ShellAsync("cd tree; rm -r link pipe sub saved; ln -s ../outside/file link; mkfifo pipe; ln -s ../outside sub; printf again >saved; touch -d @5 saved");
        relay.Release();

        Assert.Equal(2, (await running).ExitCode);
        Assert.Equal(("first saved sub", "", "again"), (await NamesAsync("backups/Latest"), await NamesAsync("backups/Latest/sub"), await ReadAsync("backups/Latest/saved")));
        Assert.Equal(5, (double)(await ChildrenAsync("backups/Latest"))["saved"]![1]!["metadata"]!["mtime"]!);
    }

    [Fact]
    public async Task The_database_holds_what_Python_Tahoe_looks_for_and_is_upgraded_from_version_1()
    {
        Array.ForEach(["😀", "～"], name => Local($"tree/{name}", "a"));
        await BackUpAsync();
        Sql("DROP TABLE directories; DROP TABLE change_times; UPDATE version SET version = 1");

        Assert.Contains(" 0 files uploaded (2 reused)", await BackUpAsync());
        Assert.Equal("2 blob blob khr5pgzq3rud4qan4ih7wxjlqxog545cvi35yj7gpze2giocrgha", Sql("SELECT version || ' ' || typeof(filecap) || ' ' || typeof(dirhash) || ' ' || dirhash FROM version, caps, directories"));
    }

    [Fact]
    public async Task A_backup_that_cannot_be_made_links_nothing()
    {
        (await TryAsync("backup", Tree, "backups")).FailedWith("is not a directory");
        Local("tree/file", "text");
        (await TryAsync("backup", "--exclude-from-utf-8", Grid.PathOf("absent"), Tree, "backups")).FailedWith("Cannot read");
        User.Write("private/backupdb.sqlite", Stored("damaged"));
        (await TryAsync("backup", Tree, "backups")).FailedWith("backupdb.sqlite cannot be used");

        Assert.Equal(("Archives", ""), (await NamesAsync("backups"), await NamesAsync("backups/Archives")));
    }

    [Fact]
    public async Task Each_program_goes_on_from_the_others_database()
    {
        User.Program = TahoeProgram.Peer;
        Local("tree/first/größe", Stored("first"));
        await BackUpAsync();
        Local("tree/second/😀", Stored("second"));

        User.Program = TahoeProgram.Ours;
        Assert.Contains(" 1 files uploaded (1 reused), 0 files skipped, 2 directories created (1 reused)", await BackUpAsync());
        User.Program = TahoeProgram.Peer;
        Assert.Contains(" 0 files uploaded (2 reused), 0 files skipped, 0 directories created (3 reused)", await BackUpAsync());
    }

    private Task<string> BackUpAsync(params string[] options) => TahoeAsync(["backup", .. options, Tree, "backups"]);

    private object? Sql(string text)
    {
        using var connection = new SqliteConnection($"Data Source={User.PathOf("private/backupdb.sqlite")};Pooling=false");
        connection.Open();
        using var command = new SqliteCommand(text, connection);
        return command.ExecuteScalar();
    }
}
