using Microsoft.Win32.SafeHandles;
using Tahoe.Backends.Disk;
using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;

namespace Tahoe.Backends.Tests.Disk;

public sealed class DiskBackendTests : BackendContract
{
    private const string Index = "t67jgmwisnhhysx5sftuojfygu";

    private static readonly ShareId Share = new(StorageIndex.Parse(Index), 3);

    private readonly string node = Directory.CreateTempSubdirectory("tahoe-disk-").FullName;

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    private string Storage => Path.Join(node, "storage");

    private string Shares => Path.Join(Storage, "shares");

    protected override ValueTask<IShareBackend> OpenAsync() => new(DiskBackend.Open(Storage));

    protected override ValueTask RemoveStoreAsync()
    {
        Directory.Delete(node, recursive: true);
        return ValueTask.CompletedTask;
    }

    [Fact]
    public async Task A_commit_flushes_the_file_then_renames_it_then_flushes_each_new_directory()
    {
        var files = new WatchedFileSystem(node);
        await using var backend = new DiskBackend(Path.Join(node, "new"), files);
        await backend.PutAsync(Share, [1]);
        await backend.DeleteAsync(Share, Cancellation);

        Assert.Equal(
            [
                "flush .", "flush new", "flush .",
                "write", $"flush new/shares/incoming/{Index}.3.1", "flush new/shares",
                $"move new/shares/t6/{Index}/3", $"flush new/shares/t6/{Index}", "flush new/shares/t6",
                $"flush new/shares/t6/{Index}",
            ],
            files.Calls);
        Assert.Empty(Directory.GetFileSystemEntries(Path.Join(node, "new/shares/t6")));
    }

    [Theory]
    [InlineData("write", 28, StorageFailure.NoSpace)]
    [InlineData("flush", 28, StorageFailure.NoSpace)]
    [InlineData("move", 122, StorageFailure.NoSpace)]
    [InlineData("flush", 5, StorageFailure.Broken)]
    [InlineData("write", 24, StorageFailure.Unavailable)]
    public async Task A_failing_disk_gives_its_failure_and_keeps_the_old_blob(string call, int errno, StorageFailure expected)
    {
        var files = new WatchedFileSystem(node);
        await using var backend = new DiskBackend(Storage, files);
        await backend.PutAsync(Share, [1]);
        files.Fault = (call, errno);

        var error = await Assert.ThrowsAsync<StorageServerException>(() => backend.PutAsync(Share, [2]));

        Assert.Equal(expected, error.Failure);
        Assert.DoesNotContain(node, error.Message, StringComparison.Ordinal);
        Assert.Equal([1], await backend.GetAsync(Share));
        Assert.Empty(Directory.GetFileSystemEntries(Path.Join(Shares, "incoming")));
    }

    [Fact]
    public async Task Debris_from_a_crash_is_removed_only_when_asked()
    {
        await File.WriteAllTextAsync(Path.Join(Shares, "incoming", $"{Index}.3.1"), "ours", Cancellation);
        var pythons = Directory.CreateDirectory(Path.Join(Shares, "incoming", "t6", Index));
        await File.WriteAllTextAsync(Path.Join(pythons.FullName, "0"), "theirs", Cancellation);

        await using var backend = DiskBackend.Open(Storage);
        Assert.Equal(2, Directory.GetFileSystemEntries(Path.Join(Shares, "incoming")).Length);
        await backend.PutAsync(Share, [1]);
        await backend.RemoveDebrisAsync(Cancellation);

        Assert.Empty(Directory.GetFileSystemEntries(Path.Join(Shares, "incoming")));
    }

    [Fact]
    public async Task Writes_go_on_after_empty_directories_are_tidied_away()
    {
        var files = new WatchedFileSystem(node);
        await using var backend = new DiskBackend(Storage, files);
        await backend.PutAsync(Share, [1]);
        await backend.DeleteAsync(Share, Cancellation);
        Directory.Delete(Path.Join(Shares, "t6"));
        Directory.Delete(Path.Join(Shares, "incoming"));
        files.Calls.Clear();

        await backend.RemoveDebrisAsync(Cancellation);
        await backend.PutAsync(Share, [2]);

        Assert.Equal([2], await backend.GetAsync(Share));
        Assert.Contains("flush storage/shares", files.Calls);
    }

    [Fact]
    public async Task A_flush_reaches_each_directory_that_leads_to_the_share()
    {
        var files = new WatchedFileSystem(node);
        await using var backend = new DiskBackend(Storage, files);
        files.Fault = ("flush storage/shares/t6", 5);
        await Assert.ThrowsAsync<StorageServerException>(() => backend.PutAsync(Share, [1]));
        files.Fault = null;
        files.Calls.Clear();

        await backend.FlushAsync([Share], Cancellation);

        Assert.Equal([$"flush storage/shares/t6/{Index}", "flush storage/shares/t6", "flush storage/shares"], files.Calls);
    }

    [Fact]
    public async Task Stray_files_are_not_shares()
    {
        await using var backend = DiskBackend.Open(Storage);
        await backend.PutAsync(Share, [1]);
        foreach (var stray in new[] { "zz", "t6/notes", $"t6/{Index}/3.bak", $"t6/{Index}/03", $"t6/{Index}/256", $"t6/{Index}/+1" })
        {
            await File.WriteAllTextAsync(Path.Join(Shares, stray), "", Cancellation);
        }

        Assert.Equal([3], await backend.ListAsync(Share.Index, Cancellation));
        Assert.Equal([new StoredBlob(Share, 1)], await backend.WalkAsync(null, Cancellation).ToListAsync(Cancellation));
    }

    [Fact]
    public async Task A_vanished_store_is_an_outage_and_never_an_empty_store()
    {
        await using var backend = DiskBackend.Open(Storage);
        await backend.PutAsync(Share, [1]);
        Directory.Move(Shares, Path.Join(node, "elsewhere"));

        Func<Task>[] calls =
        [
            async () => await backend.OpenAsync(Share, Cancellation),
            async () => await backend.ListAsync(Share.Index, Cancellation),
            async () => await backend.WalkAsync(null, Cancellation).ToListAsync(Cancellation),
            async () => await backend.DeleteAsync(Share, Cancellation),
            () => backend.PutAsync(Share, [2]),
        ];
        foreach (var call in calls)
        {
            Assert.Equal(StorageFailure.Unavailable, (await Assert.ThrowsAsync<StorageServerException>(call)).Failure);
        }
    }

    private sealed class WatchedFileSystem(string root) : FileSystem
    {
        public List<string> Calls { get; } = [];

        public (string Call, int Errno)? Fault { get; set; }

        public override void Write(SafeFileHandle file, ReadOnlySpan<byte> data, long offset)
        {
            Note("write");
            base.Write(file, data, offset);
        }

        public override void Flush(SafeFileHandle file, string path)
        {
            Note($"flush {Path.GetRelativePath(root, path)}");
            base.Flush(file, path);
        }

        public override void Move(string source, string target)
        {
            Note($"move {Path.GetRelativePath(root, target)}");
            base.Move(source, target);
        }

        private void Note(string call)
        {
            Calls.Add(call);
            if (Fault is { } fault && call.StartsWith(fault.Call, StringComparison.Ordinal))
            {
                throw new IOException($"Failed in {root}", fault.Errno);
            }
        }
    }
}
