using System.Collections.Concurrent;

namespace Tahoe.Backends.Disk;

/// <summary>The directory in which blobs are written before they get their names.</summary>
internal sealed class StagingArea(FileSystem files, ShareTree tree, string directory)
{
    /// <summary>The one entry that is no debris: it holds spare copies of the marker and the epoch.</summary>
    public const string KeptDirectory = "store";

    private readonly ConcurrentDictionary<string, bool> inUse = new();
    private long count;

    public string Path => directory;

    public StagedFile Create(string name, long length, Action<string> publish)
    {
        for (var attempt = 1; ;)
        {
            var path = System.IO.Path.Join(directory, $"{name}.{Interlocked.Increment(ref count)}");
            inUse[path] = true;
            try
            {
                return new(files, this, File.OpenHandle(path, FileMode.CreateNew, FileAccess.ReadWrite, FileShare.ReadWrite), path, length, publish);
            }
            catch (Exception error)
            {
                Forget(path);
                if (error is DirectoryNotFoundException && attempt++ < FileSystem.AttemptsAgainstTidying)
                {
                    tree.RequireRoot();
                    FileSystem.EnsureDirectory(directory);
                }
                else if (error is not IOException { HResult: FileSystem.AlreadyExists })
                {
                    throw;
                }
            }
        }
    }

    public void Forget(string path) => inUse.TryRemove(path, out _);

    public void RemoveDebris()
    {
        foreach (var entry in FileSystem.Exists(directory) ? Directory.GetFileSystemEntries(directory) : [])
        {
            if (System.IO.Path.GetFileName(entry) == KeptDirectory)
            {
                continue;
            }

            // Python Tahoe stages in subdirectories.
            if (Directory.Exists(entry))
            {
                Directory.Delete(entry, recursive: true);
            }
            else if (!inUse.ContainsKey(entry))
            {
                File.Delete(entry);
            }
        }
    }
}
