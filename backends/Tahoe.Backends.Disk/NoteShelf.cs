using Tahoe.Core.Text;
using Tahoe.Storage.Backends;

namespace Tahoe.Backends.Disk;

/// <summary>The store's notes, kept where tools for Python Tahoe, which count every file in shares/, do not take them for shares.</summary>
/// <remarks>
/// Accounts are files in the storage directory. The marker and the epoch must be lost or mounted with the shares, so each is
/// spelled out in the name of an empty directory there. Since people tidy those away, each has a spare file in incoming/.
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
            if (AccountPathOf(name) is { } path)
            {
                return ReadFile(path);
            }

            var content = ReadFile(PathOf(name)) ?? (SpellingOf(name) is { } spelling ? Unspell(spelling) : null);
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
            if (AccountPathOf(name) is { } path)
            {
                Replace(path, content);
                return;
            }

            WriteFile(name, content);
            Spell(name, content);
            Seen(name);
        }
    }

    /// <summary>Brings back a lost copy of a note.</summary>
    /// <returns>False if there is no such note.</returns>
    public bool Mend(string name)
    {
        lock (gate)
        {
            var content = Read(name);
            if (content is not null && (!FileSystem.Exists(PathOf(name)) || SpellingOf(name) != Spelled(name, content)))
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

    private string? AccountPathOf(string name) =>
        name.StartsWith(StoreNotes.Accounts, StringComparison.Ordinal) ? Path.Join(Path.GetDirectoryName(root), $"store.{name}") : null;

    private string? Spelled(string name, ReadOnlySpan<byte> content) =>
        $"{name}.{Base32.Encode(content)}" is { Length: <= MaxNameLength } spelling ? Path.Join(spellings, spelling) : null;

    private string[] SpellingsOf(string name) => FileSystem.Exists(spellings) ? Directory.GetDirectories(spellings, $"{name}.*") : [];

    // A backup that never deletes holds several, and none can be trusted.
    private string? SpellingOf(string name) => SpellingsOf(name) is [var only] ? only : null;

    private void Seen(string name)
    {
        if (name == StoreNotes.Marker)
        {
            tree.Anchors = [PathOf(name), spellings];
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
