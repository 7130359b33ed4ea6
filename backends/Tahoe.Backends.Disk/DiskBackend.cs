using System.Runtime.CompilerServices;
using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;

namespace Tahoe.Backends.Disk;

/// <summary>Keeps each share in a file under <c>storage/shares</c>, where Python Tahoe keeps it.</summary>
public sealed class DiskBackend : IShareBackend
{
    private readonly FileSystem files;
    private readonly ShareTree tree;
    private readonly DriveInfo drive;
    private readonly string staging;
    private long stagedCount;

    internal DiskBackend(string storageDirectory, FileSystem files)
    {
        var root = Path.GetFullPath(Path.Join(storageDirectory, "shares"));
        (this.files, tree, drive) = (files, new(files, root), new(root));

        // Inside the tree, so that it is on the same file system wherever that is mounted.
        staging = Path.Join(root, "incoming");
        CreateDurably(root);

        // Someone else, such as the lease database, may have just made the storage directory.
        files.FlushDirectory(Path.GetFullPath(Path.Join(storageDirectory, "..")));
        if (Directory.Exists(staging))
        {
            Directory.Delete(staging, recursive: true);
        }

        Directory.CreateDirectory(staging);
    }

    /// <summary>Opens a node's <c>storage</c> directory, creating it if need be, and removes what unfinished writes left there.</summary>
    /// <remarks>The caller makes sure that no other process is serving the directory.</remarks>
    /// <exception cref="IOException">The directory cannot be used.</exception>
    /// <exception cref="UnauthorizedAccessException">It belongs to someone else.</exception>
    public static DiskBackend Open(string storageDirectory) => new(storageDirectory, new FileSystem());

    public ValueTask<IReadOnlyList<int>> ListAsync(StorageIndex index, CancellationToken cancellation) =>
        new(DiskErrors.Translate(() => tree.List(index)));

    public async IAsyncEnumerable<StoredBlob> WalkAsync(ShareId? after, [EnumeratorCancellation] CancellationToken cancellation)
    {
        using var blobs = tree.Walk(after).GetEnumerator();
        while (DiskErrors.Translate(blobs.MoveNext))
        {
            cancellation.ThrowIfCancellationRequested();
            yield return blobs.Current;
        }
    }

    public ValueTask<IBlobReader?> OpenAsync(ShareId share, CancellationToken cancellation) =>
        new(DiskErrors.Translate(() => tree.TryOpen(share) is { } file ? new FileBlob(file, RandomAccess.GetLength(file)) : null));

    public ValueTask<IBlobWriter> CreateAsync(ShareId share, long length, CancellationToken cancellation)
    {
        var path = Path.Join(staging, $"{share.Index}.{share.Number}.{Interlocked.Increment(ref stagedCount)}");
        return new(DiskErrors.Translate(() => new StagedFile(files, tree, share, path, length)));
    }

    public ValueTask DeleteAsync(ShareId share, CancellationToken cancellation) => DiskErrors.Run(() => tree.Delete(share));

    public ValueTask<long?> GetFreeSpaceAsync(CancellationToken cancellation) => new(DiskErrors.Translate(() => drive.AvailableFreeSpace));

    public ValueTask DisposeAsync() => ValueTask.CompletedTask;

    private void CreateDurably(string directory)
    {
        if (!FileSystem.Exists(directory) && Path.GetDirectoryName(directory) is { } parent)
        {
            CreateDurably(parent);
            FileSystem.EnsureDirectory(directory);
            files.FlushDirectory(parent);
        }
    }
}
