using Tahoe.Core.Caps;

namespace Tahoe.Client.Directories;

/// <summary>Changes to one version of a writeable directory. Each is judged against that version, not against the others.</summary>
/// <param name="isRetry">An earlier attempt met another writer, and may be part of this version already.</param>
internal sealed class DirectoryEdit(DirectoryTable table, DateTimeOffset now, bool isRetry)
{
    private readonly List<PackedLink> changes = [];

    /// <returns>The link that is replaced, if any.</returns>
    public Link? Set(NewLink link, Replace replace)
    {
        var old = table.Find(link.Name);
        var sameTarget = old is not null && old.Target.ReadText == link.Target.ReadText;
        if (old is not null && !(isRetry && sameTarget) && !MayReplace(old, replace))
        {
            throw DirectoryException.ExistingChild();
        }

        // A note on compression describes the old file's bytes, so it is not handed down to another file.
        var gzipped = link.Gzipped ?? (link.Metadata is null && !sameTarget ? false : null);
        var previous = old?.Metadata ?? LinkMetadata.Empty;
        var metadata = (link.Metadata ?? previous).Stamped(previous, gzipped, now);
        changes.Add(PackedLink.Pack(new(link.Name, metadata.ForbidsWriting ? link.Target.ReadOnly : link.Target, metadata), table.WriteKey));
        return old;
    }

    public Link? Find(string name) => table.Find(name);

    /// <returns>Null if an earlier attempt removed it.</returns>
    public Link? Remove(string name)
    {
        if (table.Find(name) is not { } link)
        {
            return isRetry ? null : throw DirectoryException.NoSuchChild(name);
        }

        changes.Add(new(ChildName.ToUtf8(name), default));
        return link;
    }

    /// <returns>Null if nothing changed.</returns>
    public byte[]? Pack() => changes is [] ? null : table.PackWith(changes);

    private static bool MayReplace(Link old, Replace replace) => replace == Replace.Anything || (replace == Replace.OnlyFiles && old.Target.Cap is not DirectoryCap);
}
