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

    public Link Require(string name) => table.Find(name) ?? throw DirectoryException.NoSuchChild(name);

    public bool Has(string name) => table.Find(name) is not null;

    public bool StillHas(Link link) => table.Find(link.Name)?.Target.Text == link.Target.Text;

    /// <summary>Removes a link that was seen earlier. Whatever has taken its name since is somebody else's, and stays.</summary>
    /// <returns>Null if it is gone already.</returns>
    public Link? Remove(Link link)
    {
        if (!StillHas(link))
        {
            return null;
        }

        changes.Add(new(ChildName.ToUtf8(link.Name), default));
        return table.Find(link.Name);
    }

    /// <returns>Null if nothing changed.</returns>
    public byte[]? Pack() => changes is [] ? null : table.PackWith(changes);

    private static bool MayReplace(Link old, Replace replace) => replace == Replace.Anything || (replace == Replace.OnlyFiles && old.Target.Cap is not DirectoryCap);
}
