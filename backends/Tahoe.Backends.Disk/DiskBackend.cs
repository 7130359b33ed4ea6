using System.Runtime.CompilerServices;
using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;

namespace Tahoe.Backends.Disk;

/// <summary>Keeps each share in a file under <c>storage/shares</c>, where Python Tahoe keeps it.</summary>
public sealed class DiskBackend : IShareBackend
{
    private readonly string root;
    private readonly FileSystem files;
    private readonly ShareTree tree;
    private readonly DriveInfo drive;
    private readonly StagingArea staging;
    private readonly NoteShelf notes;

    internal DiskBackend(string storageDirectory, FileSystem files)
    {
        root = Path.GetFullPath(Path.Join(storageDirectory, "shares"));
        (this.files, tree, drive) = (files, new(files, root), new(root));

        // Inside the tree, so that it is on the same file system wherever that is mounted.
        staging = new(files, tree, Path.Join(root, "incoming"));
        notes = new(files, tree, root, Path.Join(staging.Path, StagingArea.KeptDirectory));
        CreateDurably(root);

        // Someone else, such as the lease database, may have just made the storage directory.
        files.FlushDirectory(Path.GetFullPath(Path.Join(storageDirectory, "..")));
        FileSystem.EnsureDirectory(staging.Path);
    }

    /// <summary>Opens a node's <c>storage</c> directory, creating it if need be.</summary>
    /// <remarks>Only the holder of <see cref="TryLock"/> may write to it.</remarks>
    /// <exception cref="IOException">The directory cannot be used.</exception>
    /// <exception cref="UnauthorizedAccessException">It belongs to someone else.</exception>
    public static DiskBackend Open(string storageDirectory) => new(storageDirectory, new FileSystem());

    /// <summary>Opens any file as a blob, such as a share that was copied out of a store.</summary>
    public static IBlobReader OpenFile(string path)
    {
        var file = File.OpenHandle(path, share: FileShare.ReadWrite | FileShare.Delete);
        return new FileBlob(file, RandomAccess.GetLength(file));
    }

    /// <summary>Keeps other writers out until the result is disposed, or the process ends.</summary>
    /// <returns>Null while another holds the lock.</returns>
    /// <exception cref="IOException">The directory cannot be locked.</exception>
    public IDisposable? TryLock() => DirectoryLock.TryTake(root);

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

    public ValueTask<IBlobWriter> CreateAsync(ShareId share, long length, CancellationToken cancellation) =>
        new(DiskErrors.Translate(() => staging.Create($"{share.Index}.{share.Number}", length, path => tree.Publish(path, share))));

    public ValueTask DeleteAsync(ShareId share, CancellationToken cancellation) => DiskErrors.Run(() => tree.Delete(share));

    public ValueTask<long?> GetFreeSpaceAsync(CancellationToken cancellation) => new(DiskErrors.Translate(() => drive.AvailableFreeSpace));

    public ValueTask<byte[]?> ReadNoteAsync(string name, CancellationToken cancellation) => new(DiskErrors.Translate(() => notes.Read(name)));

    public ValueTask WriteNoteAsync(string name, ReadOnlyMemory<byte> content, CancellationToken cancellation) => DiskErrors.Run(() => notes.Write(name, content.Span));

    public ValueTask FlushAsync(IReadOnlyCollection<ShareId> shares, CancellationToken cancellation) => DiskErrors.Run(() => tree.Flush(shares));

    public ValueTask RemoveDebrisAsync(CancellationToken cancellation) => DiskErrors.Run(() =>
    {
        staging.RemoveDebris();
        try
        {
            if (notes.Mend(StoreNotes.Marker))
            {
                notes.Mend(StoreNotes.Epoch);
                tree.CreateSampledPrefixes();
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // A full disk must still serve. The notes can be read as they are, and the next crawl tries again.
        }
    });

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
