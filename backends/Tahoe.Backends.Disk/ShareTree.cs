using System.Collections.Concurrent;
using System.Globalization;
using System.IO.Enumeration;
using Microsoft.Win32.SafeHandles;
using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;

namespace Tahoe.Backends.Disk;

/// <summary>The directories <c>&lt;2 letters&gt;/&lt;storage index&gt;/&lt;number&gt;</c>. Anything else in them is ignored.</summary>
internal sealed class ShareTree(FileSystem files, string root)
{
    private const int PrefixLength = 2;
    private const int MostSingleFlushes = 64;

    private static readonly EnumerationOptions Strict = new() { IgnoreInaccessible = false, AttributesToSkip = 0 };

    // At most 1,024, and never removed.
    private readonly ConcurrentDictionary<string, Prefix> prefixes = new();

    /// <summary>One of these is there as long as the store is. The root will not do if it is a mount point, which outlasts its mount.</summary>
    public string[] Anchors { get => field ??= [root]; set; }

    public SafeFileHandle? TryOpen(ShareId share)
    {
        var file = FileSystem.TryOpen(Locate(share).File);
        if (file is null)
        {
            RequireRoot();
        }

        return file;
    }

    public List<int> List(StorageIndex index)
    {
        var directory = Locate(new(index, 0)).Directory;
        var numbers = Entries(directory, (ref entry) => ParseNumber(entry.FileName));
        numbers.RemoveAll(number => number < 0);
        numbers.Sort();
        return numbers;
    }

    public IEnumerable<StoredBlob> Walk(ShareId? after)
    {
        var start = after?.Index.ToString() ?? "";
        var startPrefix = after is null ? "" : start[..PrefixLength];
        foreach (var prefix in NamesFrom(root, startPrefix).Where(name => name.Length == PrefixLength))
        {
            foreach (var name in NamesFrom(Path.Join(root, prefix), start))
            {
                if (!name.StartsWith(prefix, StringComparison.Ordinal) || !StorageIndex.TryParse(name, out var index))
                {
                    continue;
                }

                var skipThrough = after is { } cursor && cursor.Index == index ? cursor.Number : -1;
                var blobs = Entries(Path.Join(root, prefix, name), (ref entry) => new StoredBlob(new(index, ParseNumber(entry.FileName)), entry.Length));
                foreach (var blob in blobs.Where(blob => blob.Share.Number > skipThrough).OrderBy(blob => blob.Share.Number))
                {
                    yield return blob;
                }
            }
        }
    }

    /// <summary>Renames a flushed file into place, and flushes each directory that leads to it.</summary>
    public void Publish(string source, ShareId share)
    {
        var (prefixPath, directory, file) = Locate(share);
        var prefix = prefixes.GetOrAdd(prefixPath, _ => new());
        lock (prefix.Gate)
        {
            // Anyone may tidy empty directories away, at any moment.
            for (var attempt = 1; ; attempt++)
            {
                try
                {
                    prefix.Durable &= !FileSystem.EnsureDirectory(prefixPath);
                    if (!prefix.Durable)
                    {
                        files.FlushDirectory(root);
                        prefix.Durable = true;
                    }

                    FileSystem.EnsureDirectory(directory);
                    files.Move(source, file);
                    break;
                }
                catch (IOException) when (attempt < FileSystem.AttemptsAgainstTidying && !FileSystem.Exists(directory))
                {
                }
            }
        }

        files.FlushDirectory(directory);

        // Even if the index's directory was there: whoever made it may not have flushed this yet.
        files.FlushDirectory(prefixPath);
    }

    /// <summary>Flushes the directories that lead to each share. Its file was flushed before it got its name.</summary>
    public void Flush(IReadOnlyCollection<ShareId> shares)
    {
        if (shares.Count == 0 || (shares.Count > MostSingleFlushes && files.TryFlushAll(root)))
        {
            return;
        }

        foreach (var directory in shares.Select(Locate).SelectMany(paths => new[] { paths.Directory, paths.Prefix }).Distinct())
        {
            FlushIfPresent(directory);
        }

        files.FlushDirectory(root);
    }

    public void Delete(ShareId share)
    {
        var (prefixPath, directory, file) = Locate(share);
        lock (prefixes.GetOrAdd(prefixPath, _ => new()).Gate)
        {
            RequireRoot();
            if (FileSystem.Exists(directory))
            {
                File.Delete(file);
                if (!FlushIfPresent(directory) && !FlushIfPresent(prefixPath))
                {
                    files.FlushDirectory(root);
                }

                FileSystem.RemoveDirectoryIfEmpty(directory);
            }
        }
    }

    /// <summary>Python Tahoe's munin plugin estimates a grid's files from these ten directories, and fails if one is absent.</summary>
    public void CreateSampledPrefixes()
    {
        foreach (var letter in "abcdefghij")
        {
            FileSystem.EnsureDirectory(Path.Join(root, $"a{letter}"));
        }
    }

    /// <returns>-1 unless the name is a share number in its one spelling.</returns>
    private static int ParseNumber(ReadOnlySpan<char> name) =>
        name is not ['0', _, ..] && byte.TryParse(name, NumberStyles.None, CultureInfo.InvariantCulture, out var number) ? number : -1;

    private bool FlushIfPresent(string path)
    {
        using var directory = FileSystem.TryOpen(path);
        if (directory is not null)
        {
            files.Flush(directory, path);
        }

        return directory is not null;
    }

    private (string Prefix, string Directory, string File) Locate(ShareId share)
    {
        var index = share.Index.ToString();
        var prefix = Path.Join(root, index.AsSpan(0, PrefixLength));
        var directory = Path.Join(prefix, index);
        return (prefix, directory, Path.Join(directory, share.Number.ToString(CultureInfo.InvariantCulture)));
    }

    private IOrderedEnumerable<string> NamesFrom(string directory, string first) =>
        Entries(directory, (ref entry) => entry.IsDirectory ? entry.FileName.ToString() : null)
            .OfType<string>()
            .Where(name => string.CompareOrdinal(name, first) >= 0)
            .Order(StringComparer.Ordinal);

    private List<T> Entries<T>(string directory, FileSystemEnumerable<T>.FindTransform read)
    {
        try
        {
            if (FileSystem.Exists(directory))
            {
                return [.. new FileSystemEnumerable<T>(directory, read, Strict)];
            }
        }
        catch (DirectoryNotFoundException)
        {
            // Its last share was deleted just now.
        }

        RequireRoot();
        return [];
    }

    // A store that has vanished must not pass for an empty one.
    public void RequireRoot()
    {
        if (!Array.Exists(Anchors, FileSystem.Exists))
        {
            throw new DirectoryNotFoundException($"{Anchors[0]} is missing.");
        }
    }

    private sealed class Prefix
    {
        /// <summary>Keeps an index's directory from being removed between its creation and the rename into it.</summary>
        public Lock Gate { get; } = new();

        public bool Durable { get; set; }
    }
}
