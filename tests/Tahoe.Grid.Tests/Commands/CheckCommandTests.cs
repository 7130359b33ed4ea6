using System.Text.Json.Nodes;
using Tahoe.Core.Caps;

namespace Tahoe.Grid.Tests.Commands;

public sealed class CheckCommandTests(SharedGrid shared) : FileStoreTest(shared)
{
    [Fact]
    public async Task Check_reports_damage_and_repairs_it()
    {
        var shares = await StoreAndFindSharesAsync("file");
        var index = Path.GetFileName(Path.GetDirectoryName(shares[0]));
        File.Delete(shares[0]);
        var counts = $" storage index: {index}\n good-shares: 3 (encoding is 2-of-4)\n wrong-shares: 0\n";

        Assert.Equal($"Summary: not healthy\n{counts} repair successful\n", await TahoeAsync("check", "--repair", "file"));
        Assert.Equal($"Summary: Healthy\n{counts.Replace(": 3 (", ": 4 (")}Summary: Healthy (LIT)\n storage index: \n", await TahoeAsync("check", "--add-lease", "file", "URI:LIT:me"));

        var bytes = File.ReadAllBytes(shares[1]);
        bytes[500] ^= 1;
        File.WriteAllBytes(shares[1], bytes);
        Assert.Matches($@" corrupt shares:\n  server \S+, SI {index}, shnum {Path.GetFileName(shares[1])}\n$", await TahoeAsync("check", "--verify", "file"));
        Assert.Equal(1, (await TryAsync("check", "absent")).ExitCode);
    }

    [Fact]
    public async Task Deep_check_counts_health_before_and_after_repair()
    {
        File.Delete((await StoreAndFindSharesAsync("it's"))[0]);
        await StoreAsync("a", "a");

        Assert.Equal("done: 3 objects checked, 2 healthy, 1 unhealthy\n", await TahoeAsync("deep-check"));
        Assert.Equal("""
            '<root>': healthy
            'a': healthy
            "it's": not healthy
             repair successful
            done: 3 objects checked
             pre-repair: 2 healthy, 1 unhealthy
             1 repairs attempted, 1 successful, 0 failed
             post-repair: 3 healthy, 0 unhealthy

            """, await TahoeAsync("deep-check", "--verbose", "--repair"));
    }

    [Fact]
    public async Task A_walk_that_meets_a_lost_directory_fails()
    {
        await StoreAsync("lost", $"URI:DIR2-RO:{new string('a', 26)}:{new string('a', 52)}", "?t=uri");

        foreach (var arguments in new string[][] { ["deep-check"], ["deep-check", "--raw"], ["manifest"], ["stats"] })
        {
            var result = await TryAsync(arguments);
            Assert.Equal(1, result.ExitCode);
            Assert.DoesNotMatch("done:|Counts", result.Output);
        }
    }

    [Fact]
    public async Task Manifest_and_stats_describe_a_tree()
    {
        var (root, file) = (Cap.Parse(RootCap), Cap.Parse(await StoreAsync("new\nline$😀", Stored(""))));
        await StoreAsync("a", "a");

        Assert.Equal($"{RootCap} \nURI:LIT:me a\n{file.Text} \"new\\x0aline\\$\\U0001f600\"\n", await TahoeAsync("manifest"));
        Assert.Equal($"{root.Index}\n{file.Index}\n", await TahoeAsync("manifest", "-s"));
        Assert.Equal($"{root.Verifier!.Text}\n{file.Verifier!.Text}\n", await TahoeAsync("manifest", "--verify-cap"));
        Assert.Equal(3, (int)JsonNode.Parse(await TahoeAsync("stats", "--raw"))!["size-files-histogram"]![0]![1]!);
        var stats = await TahoeAsync("stats");
        Assert.StartsWith("Counts and Total Sizes:\n count-immutable-files: 1\n", stats);
        Assert.EndsWith("""
            largest-immutable-file: 2000    (2.00 kB, 1.95 kiB)
            Size Histogram:
               1-3    : 1    (3 B, 3 B)
               ...
            1001-3162 : 1    (3.16 kB, 3.09 kiB)

            """, stats);
    }

    [Fact]
    public async Task Status_lists_recent_transfers()
    {
        var file = Cap.Parse(await StoreAsync("file", Stored(RootCap)));

        var status = await TahoeAsync("status");

        Assert.Matches(@"^Statistics \(for last \d+ \w+\):\n    uploaded [\d.]+ kB in \d+ files\n  downloaded ", status);
        Assert.Contains($"║  put  ║ {file.Index} ║ 2.00 kB    ║ Finished\n", status);
    }

    [Fact]
    public async Task Python_Tahoes_commands_print_the_same()
    {
        var peer = TahoeProgram.Peer;
        await StoreAsync("dir/it's größe", Stored(""));
        await StoreAsync("mutable", "text", "?format=MDMF");
        await StoreAsync("😀", "a");

        foreach (var command in new[] { "ls -lF --uri", "ls absent", "list-aliases --json", "manifest", "stats", "check mutable dir", "deep-check -v --repair" })
        {
            var (ours, theirs) = (await TryAsync(command.Split(' ')), await peer.RunAsync(["-d", User.Root, .. command.Split(' ')]));
            Assert.Equal((command, theirs.ExitCode, theirs.Output), (command, ours.ExitCode, ours.Output));
        }
    }
}
