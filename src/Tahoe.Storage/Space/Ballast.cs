namespace Tahoe.Storage.Space;

/// <summary>A file that only holds room, which is given up when the disk is full so that the server can still start and expire shares.</summary>
public sealed class Ballast(string path, long size)
{
    /// <summary>The free space that shares must leave, so that what was given up is not used for them.</summary>
    internal long Owed => new FileInfo(path) is { Exists: true } file && file.Length == size ? 0 : 2 * size;

    /// <returns>False if it was gone already.</returns>
    public bool Release()
    {
        var held = File.Exists(path);
        if (held)
        {
            File.Delete(path);
        }

        return held;
    }

    /// <summary>Makes the file, if that leaves as much room again.</summary>
    internal void Restore()
    {
        try
        {
            if (Owed is > 0 and var needed && new DriveInfo(Path.GetDirectoryName(Path.GetFullPath(path))!).AvailableFreeSpace >= needed)
            {
                using var file = File.OpenHandle(path, FileMode.Create, FileAccess.Write, FileShare.ReadWrite, preallocationSize: size);
                RandomAccess.SetLength(file, size);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // The server works without it, and tries again later.
        }
    }
}
