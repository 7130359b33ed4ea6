using Tahoe.Core.Text;
using Tahoe.Storage.Backends;

namespace Tahoe.Backends.Disk;

/// <summary>The store's notes. They lie among the shares, to be lost or mounted with them, but where nothing takes them for shares.</summary>
/// <remarks>
/// Tools for Python Tahoe count every file outside incoming/ as a share. So a note is a file in there; and since Python Tahoe
/// empties incoming/ and backups skip it, the note is also spelled out in the name of an empty directory. Either will do.
/// Accounts are too long for a name and cannot be rebuilt, so their notes are files outside incoming/ all the same.
/// </remarks>
internal sealed class NoteShelf(FileSystem files, ShareTree tree, string root, string directory)
{
    private const int MaxNameLength = 255;

    private readonly Lock gate = new();
    private readonly string spellings = Path.Join(root, "store");

    public byte[]? Read(string name)
    {
        lock (gate)
        {
            tree.RequireRoot();
            var content = ReadFile(OuterPathOf(name)) ?? ReadFile(PathOf(name))
                ?? (SpellingOf(name) is { } spelling ? Unspell(spelling) : null);
            if (content is not null)
            {
                Seen(name);
            }

            return content;
        }
    }

    public void Write(string name, ReadOnlySpan<byte> content)
    {
        lock (gate)
        {
            tree.RequireRoot();
            if (name.StartsWith(StoreNotes.Accounts, StringComparison.Ordinal))
            {
                Replace(OuterPathOf(name), content);
                return;
            }

            WriteFile(name, content);
            Spell(name, content);
            Seen(name);

            // Last: while it is there, it is the note.
            if (FileSystem.Exists(OuterPathOf(name)))
            {
                File.Delete(OuterPathOf(name));
                files.FlushDirectory(root);
            }
        }
    }

    /// <summary>Brings back a lost copy of a note, and moves one from its old place.</summary>
    /// <returns>False if there is no such note.</returns>
    public bool Mend(string name)
    {
        lock (gate)
        {
            var content = Read(name);
            if (content is not null && (FileSystem.Exists(OuterPathOf(name)) || !FileSystem.Exists(PathOf(name)) || SpellingOf(name) != Spelled(name, content)))
            {
                Write(name, content);
            }

            return content is not null;
        }
    }

    private static byte[]? ReadFile(string path) => FileSystem.Exists(path) ? File.ReadAllBytes(path) : null;

    private static byte[] Unspell(string spelling)
    {
        try
        {
            return Base32.Decode(Path.GetExtension(spelling).TrimStart('.'));
        }
        catch (FormatException)
        {
            // Damaged, which its reader knows how to report, and not absent.
            return [];
        }
    }

    private string PathOf(string name) => Path.Join(directory, name);

    private string OuterPathOf(string name) => Path.Join(root, $"store.{name}");

    private string? Spelled(string name, ReadOnlySpan<byte> content) =>
        $"{name}.{Base32.Encode(content)}" is { Length: <= MaxNameLength } spelling ? Path.Join(spellings, spelling) : null;

    private string[] SpellingsOf(string name) => FileSystem.Exists(spellings) ? Directory.GetDirectories(spellings, $"{name}.*") : [];

    // A backup that never deletes holds several, and none can be trusted.
    private string? SpellingOf(string name) => SpellingsOf(name) is [var only] ? only : null;

    private void Seen(string name)
    {
        if (name == StoreNotes.Marker)
        {
            tree.Anchors = [PathOf(name), spellings, OuterPathOf(name)];
        }
    }

    private void WriteFile(string name, ReadOnlySpan<byte> content)
    {
        var (path, staging) = (PathOf(name), Path.GetDirectoryName(directory)!);
        if (!FileSystem.Exists(path))
        {
            FileSystem.EnsureDirectory(staging);
            FileSystem.EnsureDirectory(directory);
            files.FlushDirectory(staging);
            files.FlushDirectory(root);
        }

        Replace(path, content);
    }

    private void Replace(string path, ReadOnlySpan<byte> content)
    {
        using (var file = File.OpenHandle(path + ".tmp", FileMode.Create, FileAccess.Write))
        {
            files.Write(file, content, 0);
            files.Flush(file, path + ".tmp");
        }

        files.Move(path + ".tmp", path);
        files.FlushDirectory(Path.GetDirectoryName(path)!);
    }

    private void Spell(string name, ReadOnlySpan<byte> content)
    {
        if (FileSystem.EnsureDirectory(spellings))
        {
            files.FlushDirectory(root);
        }

        var wanted = Spelled(name, content);
        foreach (var stale in SpellingsOf(name).Where(spelling => spelling != wanted))
        {
            FileSystem.RemoveDirectoryIfEmpty(stale);
        }

        if (wanted is not null)
        {
            FileSystem.EnsureDirectory(wanted);
        }

        files.FlushDirectory(spellings);
    }
}
