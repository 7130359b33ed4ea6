using System.Text.Json.Nodes;
using Tahoe.Cli.LocalFiles;
using Tahoe.Cli.Terminal;
using Tahoe.Client.Directories;

namespace Tahoe.Cli.Backups;

/// <summary>A file or directory of the tree, and what the backup made of it.</summary>
internal sealed class BackupItem(string path, LocalEntry entry)
{
    public string FullName => path;

    public string Name => Path.GetFileName(path);

    /// <summary>As the scan found it, or as it was when it was opened.</summary>
    public LocalEntry Entry { get; set; } = entry;

    public List<BackupItem> Children { get; } = [];

    /// <summary>Null until it is stored, and for ever if it is skipped.</summary>
    public string? Cap { get; set; }

    public bool WasReused { get; set; }

    public bool WasChecked { get; set; }

    /// <summary>Why it is skipped.</summary>
    public string? Warning { get; private set; }

    /// <summary>Lists a tree with each directory after all that it holds. Links are not followed.</summary>
    public static List<BackupItem> Scan(BackupItem root, Exclusions exclusions, CancellationToken cancellation)
    {
        var items = new List<BackupItem>();
        Visit(root);
        return items;

        void Visit(BackupItem item)
        {
            cancellation.ThrowIfCancellationRequested();
            if (item is { Entry.IsDirectory: true, Warning: null })
            {
                item.List(exclusions);
                item.Children.ForEach(Visit);
            }

            items.Add(item);
        }
    }

    public void Skip(Exception error)
    {
        var what = $"{(Entry.IsDirectory ? "directory" : "file")} {Quoting.Quoted(path)}";
        Warning = error is UnauthorizedAccessException ? $"permission denied on {what}" : $"cannot read {what}: {error.Message}";
    }

    public JsonObject Metadata() => new()
    {
        ["ctime"] = Entry.ChangedSeconds + (Entry.ChangedNanoseconds * 1e-9),
        ["mtime"] = Entry.ModifiedSeconds + (Entry.ModifiedNanoseconds * 1e-9),
        ["st_mode"] = Entry.Mode,
        ["st_ino"] = Entry.Inode,
        ["st_dev"] = Entry.Device,
        ["st_uid"] = Entry.Owner,
        ["st_gid"] = Entry.Group,
    };

    private BackupItem Examine()
    {
        try
        {
            Entry = LocalEntry.Find(path, followLinks: false) ?? throw new IOException("It has vanished");
            Warning = Entry.IsFile || Entry.IsDirectory ? null : $"cannot backup {(Entry.IsLink ? "symlink" : "special")} {Quoting.Quoted(path)}";
        }
        catch (IOException error)
        {
            Skip(error);
        }

        return this;
    }

    private void List(Exclusions exclusions)
    {
        try
        {
            var paths = Directory.GetFileSystemEntries(path).Where(child => !exclusions.Covers(Path.GetFileName(child)));
            Children.AddRange(paths.Select(child => new BackupItem(child, default).Examine()));
            foreach (var alike in Children.Where(child => child.Warning is null).GroupBy(child => ChildName.Normalize(child.Name)))
            {
                foreach (var twin in alike.OrderBy(child => child.Name != alike.Key).Skip(1))
                {
                    twin.Warning = $"cannot backup {Quoting.Quoted(twin.FullName)}: in Unicode's form NFC, which the grid uses, another entry has the same name";
                }
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            Skip(error);
        }
    }
}
