using Tahoe.Client.Mutable;
using Tahoe.Core.Caps;
using Tahoe.Core.Mutable;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Directories;

/// <summary>Makes, reads and changes directories. Changes to one directory take turns, and each is a single write.</summary>
/// <remarks>A refusal is a <see cref="DirectoryException"/>. Trouble in the grid is a <see cref="GridException"/>, as for the file underneath.</remarks>
public sealed class GridDirectories
{
    /// <summary>A directory is held in memory whole.</summary>
    private const long MaxSize = MutableVersion.MaxSegmentSize;
    private const int ReadsAtOnce = 8;

    private readonly GridClient files;
    private readonly GridContext grid;
    private readonly TableCache cache;
    private readonly Action<string>? warn;

    internal GridDirectories(GridClient files, GridContext grid, TableCache cache, Action<string>? warn = null) =>
        (this.files, this.grid, this.cache, this.warn) = (files, grid, cache, warn);

    /// <summary>The same directories, for a caller that wants to hear when a write reaches fewer servers than it should.</summary>
    public GridDirectories Warning(Action<string> listener) => new(files, grid, cache, listener);

    /// <param name="children">Their metadata is stored as it is, with no times added.</param>
    /// <param name="key">Decides the caps. Null takes a new one.</param>
    public async Task<DirectoryCap> CreateAsync(IEnumerable<Link> children, MutableFormat format, SigningKey? key, CancellationToken cancellation) =>
        new(Report(await files.Mutable.CreateAsync(format, cap => Bounded(DirectoryTable.Pack(children, cap.WriteKey)), key, cancellation)).Cap);

    /// <summary>Equal children give equal caps. A tiny directory lives in its cap.</summary>
    public async Task<DirectoryCap> CreateImmutableAsync(IEnumerable<Link> children, CancellationToken cancellation) =>
        new(await files.UploadAsync(new MemoryStream(Bounded(DirectoryTable.Pack(children, writeKey: null))), cancellation));

    public async Task<DirectoryTable> ReadAsync(DirectoryCap directory, CancellationToken cancellation)
    {
        if (directory.File is MutableCap mutable)
        {
            return await files.Mutable.ReadAsync(mutable, snapshot => TableOfAsync(directory, snapshot, cancellation), cancellation);
        }

        using var content = directory.File is not ChkCap { Size: > MaxSize } ? new MemoryStream() : throw new MalformedFileException($"A directory may have {MaxSize} bytes at most.");
        await files.DownloadAsync(directory.File, content, cancellation);
        return new(directory, content.GetBuffer().AsMemory(0, (int)content.Length), grid.Log);
    }

    /// <summary>Reads a directory on the way to a change, which would be in vain if a newer version out of reach links elsewhere.</summary>
    /// <exception cref="UnrecoverableFileException">There is a sign of such a version.</exception>
    public Task<DirectoryTable> ReadCurrentAsync(DirectoryCap directory, CancellationToken cancellation)
    {
        return directory.File is MutableCap mutable ? files.Mutable.ReadAsync(mutable, ReadTableAsync, cancellation) : ReadAsync(directory, cancellation);

        Task<DirectoryTable> ReadTableAsync(MutableSnapshot snapshot)
        {
            snapshot.RequireCurrent();
            return TableOfAsync(directory, snapshot, cancellation);
        }
    }

    /// <summary>Notes whether a child's bytes are compressed, unless its name has passed to another meanwhile.</summary>
    public Task NoteGzippedAsync(DirectoryCap directory, Link link, bool gzipped, CancellationToken cancellation) => EditAsync(
        directory, edit => edit.StillHas(link) ? edit.Set(new(link.Name, link.Target) { Gzipped = gzipped }, Replace.OnlyFiles) : null, cancellation);

    /// <returns>The link that it replaced, if any.</returns>
    public Task<Link?> LinkAsync(DirectoryCap directory, NewLink link, Replace replace, CancellationToken cancellation) =>
        EditAsync(directory, edit => edit.Set(link, replace), cancellation);

    /// <summary>Sets all the links or none.</summary>
    public Task LinkAllAsync(DirectoryCap directory, IReadOnlyCollection<NewLink> links, Replace replace, CancellationToken cancellation) =>
        EditAsync(directory, edit => links.Aggregate((Link?)null, (_, link) => edit.Set(link, replace)), cancellation);

    /// <returns>The link that it removed.</returns>
    public async Task<Link> UnlinkAsync(DirectoryCap directory, string name, CancellationToken cancellation)
    {
        Link? link = null;
        await EditAsync(directory, edit => edit.Remove(link ??= edit.Require(name)), cancellation);
        return link!;
    }

    /// <summary>Within a directory, one write. Between two, the new link comes first, so a failure may leave both but never neither.</summary>
    public async Task MoveAsync(DirectoryCap source, string name, DirectoryCap destination, string newName, Replace replace, CancellationToken cancellation)
    {
        // The SDMF and MDMF caps of one key name the same shares.
        if (WriteCapOf(source).Index != WriteCapOf(destination).Index)
        {
            var link = (await ReadCurrentAsync(source, cancellation)).Find(name) ?? throw DirectoryException.NoSuchChild(name);
            if (await LeadsToAsync(link, source, destination, cancellation))
            {
                throw new InvalidChangeException("A directory cannot be moved into itself.");
            }

            await LinkAsync(destination, new(newName, link.Target, link.Metadata), replace, cancellation);
            await EditAsync(source, edit => edit.Remove(link), cancellation);
        }
        else if (ChildName.Normalize(name) != ChildName.Normalize(newName))
        {
            Link? moving = null;
            await EditAsync(source, Rename, cancellation);

            // A retry that finds a newcomer under the old name acts as if the rename had come first.
            Link? Rename(DirectoryEdit edit)
            {
                moving ??= edit.Require(name);
                var link = edit.Remove(moving) ?? moving;
                return edit.Has(name) ? edit.Set(new(newName, link.Target, link.Metadata), replace) : null;
            }
        }
    }

    private static MutableWriteCap WriteCapOf(DirectoryCap directory) => directory.File as MutableWriteCap ?? throw DirectoryException.NotWriteable();

    private static byte[] Bounded(byte[] content) =>
        content.Length <= MaxSize ? content : throw new InvalidChangeException($"A directory may have {MaxSize} bytes at most.");

    /// <summary>Whether a move would leave a subtree with its only link inside itself. A way back through the source does not count.</summary>
    private async Task<bool> LeadsToAsync(Link link, DirectoryCap source, DirectoryCap destination, CancellationToken cancellation)
    {
        var (seen, waiting) = (new HashSet<StorageIndex?> { source.Index }, new Queue<DirectoryCap>());
        for (IEnumerable<Link> found = [link]; ;)
        {
            foreach (var directory in found.Select(each => each.Target.Cap).OfType<DirectoryCap>().Where(each => each.IsMutable && seen.Add(each.Index)))
            {
                waiting.Enqueue(directory);
            }

            if (seen.Contains(destination.Index) || waiting.Count == 0)
            {
                return seen.Contains(destination.Index);
            }

            found = (await Task.WhenAll(Enumerable.Range(0, Math.Min(waiting.Count, ReadsAtOnce)).Select(_ => LinksOfAsync(waiting.Dequeue())))).SelectMany(links => links);
        }

        async Task<IEnumerable<Link>> LinksOfAsync(DirectoryCap directory)
        {
            try
            {
                return (await ReadAsync(directory, cancellation)).Links;
            }
            catch (GridException)
            {
                // A tree with a lost directory in it must still be movable.
                return [];
            }
        }
    }

    /// <returns>What the edit returned when it was first tried, since a retry may find its own change.</returns>
    private async Task<Link?> EditAsync(DirectoryCap directory, Func<DirectoryEdit, Link?> apply, CancellationToken cancellation)
    {
        var (result, content) = (default(Link), default(byte[]));
        var write = Report(await files.Mutable.ModifyAsync(WriteCapOf(directory), ChangeAsync, cancellation));
        if (content is not null)
        {
            cache.Keep(write.Version, new(directory, content, grid.Log));
        }

        return result;

        async Task<byte[]?> ChangeAsync(MutableSnapshot current, bool isRetry)
        {
            var edit = new DirectoryEdit(await TableOfAsync(directory, current, cancellation), grid.Clock.GetUtcNow(), isRetry);
            var outcome = apply(edit);
            result = isRetry ? result : outcome;
            return content = edit.Pack() is { } packed ? Bounded(packed) : null;
        }
    }

    private async Task<DirectoryTable> TableOfAsync(DirectoryCap directory, MutableSnapshot snapshot, CancellationToken cancellation) =>
        cache.Find(directory, snapshot.Version) ?? cache.Keep(snapshot.Version, new(directory, await snapshot.ReadAllAsync(cancellation), grid.Log));

    private MutableWrite Report(MutableWrite write)
    {
        if (write.Warning is { } warning)
        {
            warn?.Invoke(warning);
        }

        return write;
    }
}
