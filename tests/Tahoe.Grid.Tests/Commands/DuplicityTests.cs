using System.Diagnostics;

namespace Tahoe.Grid.Tests.Commands;

public sealed class DuplicityTests(SharedGrid shared) : FileStoreTest(shared)
{
    private const string Program = "/usr/bin/duplicity";
    private const string Target = "tahoe://tahoe/backups";

    [Fact]
    public async Task Duplicity_backs_up_restores_and_prunes_a_tree()
    {
        Assert.SkipWhen(!File.Exists(Program) && string.IsNullOrEmpty(Environment.GetEnvironmentVariable("CI")), "Debian's duplicity is not installed.");
        await TahoeAsync("mkdir", "backups");
        var tree = Grid.PathOf("tree");
        Local("tree/deep/größe 1", Convert.ToBase64String(Sample.Bytes(300_000)));
        Local("tree/edited", "old");

        await DuplicityAsync("full", tree, Target);
        Local("tree/edited", "new and longer");
        await DuplicityAsync("incremental", tree, Target);
        Directory.Delete(Grid.PathOf("cache"), recursive: true);
        await DuplicityAsync("restore", Target, Grid.PathOf("restored"));

        Assert.Equal(Contents(tree), Contents(Grid.PathOf("restored")));
        Assert.Contains("duplicity-inc.", await NamesAsync("backups"));

        await DuplicityAsync("full", tree, Target);
        await DuplicityAsync("remove-all-but-n-full", "1", "--force", Target);
        Assert.DoesNotContain("duplicity-inc.", await NamesAsync("backups"));
    }

    private async Task DuplicityAsync(params string[] arguments)
    {
        var start = new ProcessStartInfo(Program, [.. arguments, "--no-encryption", "--num-retries=1", "--archive-dir", Grid.PathOf("cache")]);
        start.Environment["HOME"] = Grid.Root;
        start.Environment["LC_ALL"] = "C.UTF-8";
        start.Environment["PATH"] = $"{TahoeProgram.RepositoryRoot}/artifacts/bin:{start.Environment["PATH"]}";
        await using var duplicity = new RunningProcess(start);
        await duplicity.FinishInputAsync([]);
        (await duplicity.ExitAsync()).Succeeded();
    }
}
