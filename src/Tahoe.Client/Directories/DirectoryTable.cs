using System.Runtime.InteropServices;
using Microsoft.Extensions.Logging;
using Tahoe.Core.Caps;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Directories;

/// <summary>One version of a directory. A link is decrypted and parsed only when it is asked for.</summary>
public sealed partial class DirectoryTable
{
    // A short name, a file's cap and no metadata. Growing a list of thousands costs more than parsing them.
    private const int UsualLinkLength = 160;

    private static readonly Comparer<PackedLink> ByName = Comparer<PackedLink>.Create(PackedLink.CompareNames);

    private readonly List<PackedLink> links;
    private readonly ILogger log;

    /// <param name="content">It must not change while the table is in use.</param>
    /// <exception cref="MalformedFileException">The content is not a directory.</exception>
    internal DirectoryTable(DirectoryCap cap, ReadOnlyMemory<byte> content, ILogger log)
    {
        (Cap, Size, this.log) = (cap, content.Length, log);
        links = new(content.Length / UsualLinkLength);
        var (ordered, immutable) = (true, !cap.IsMutable);
        while (!content.IsEmpty)
        {
            var link = PackedLink.First(content, immutable);
            ordered &= links is [] || PackedLink.CompareNames(links[^1], link) < 0;
            links.Add(link);
            content = content[link.Bytes.Length..];
        }

        links = ordered ? links : InOrder(links);
    }

    public DirectoryCap Cap { get; }

    /// <summary>The length of the file that holds the directory.</summary>
    public int Size { get; }

    /// <summary>In order of name. A link whose caps are not allowed here is logged and left out, but survives changes to others.</summary>
    public IEnumerable<Link> Links => links.Select(Unpack).OfType<Link>();

    /// <summary><see cref="Links"/> in consecutive parts, which can be read side by side.</summary>
    public IEnumerable<IEnumerable<Link>> Parts(int count) => Enumerable.Range(0, count).Select(part =>
        links.Take((int)((long)links.Count * part / count)..(int)((long)links.Count * (part + 1) / count)).Select(Unpack).OfType<Link>());

    internal Secret? WriteKey => (Cap.File as MutableWriteCap)?.WriteKey;

    public Link? Find(string name) => links.BinarySearch(new(ChildName.ToUtf8(name), default), ByName) is >= 0 and var position ? Unpack(links[position]) : null;

    /// <summary>The content of a new directory.</summary>
    /// <param name="writeKey">Null for an immutable one.</param>
    internal static byte[] Pack(IEnumerable<Link> children, Secret? writeKey) => Join(InOrder(children.Select(link => PackedLink.Pack(link, writeKey))));

    /// <summary>The content after some changes. Every other link is copied as it was.</summary>
    /// <param name="changes">One without bytes removes its name.</param>
    internal byte[] PackWith(IEnumerable<PackedLink> changes)
    {
        var merged = new List<PackedLink>(links.Count + 1);
        var next = 0;
        foreach (var change in InOrder(changes))
        {
            var position = links.BinarySearch(change, ByName);
            var end = position < 0 ? ~position : position;
            merged.AddRange(CollectionsMarshal.AsSpan(links)[next..end]);
            merged.Add(change);
            next = position < 0 ? end : end + 1;
        }

        merged.AddRange(CollectionsMarshal.AsSpan(links)[next..]);
        return Join(merged);
    }

    /// <summary>Of links with one name, the last counts.</summary>
    private static List<PackedLink> InOrder(IEnumerable<PackedLink> links)
    {
        var sorted = links.Order(ByName).ToList();
        return [.. sorted.Where((link, position) => position + 1 == sorted.Count || PackedLink.CompareNames(link, sorted[position + 1]) != 0)];
    }

    private static byte[] Join(List<PackedLink> links)
    {
        var content = GC.AllocateUninitializedArray<byte>(links.Sum(link => link.Bytes.Length));
        var rest = content.AsSpan();
        foreach (var link in links)
        {
            link.Bytes.Span.CopyTo(rest);
            rest = rest[link.Bytes.Length..];
        }

        return content;
    }

    // Names are as private as contents, so the log gives none.
    [LoggerMessage(LogLevel.Warning, "A child of the directory {Index} is left out: {Problem}")]
    private static partial void LogLeftOut(ILogger log, StorageIndex? index, DirectoryProblem problem);

    private Link? Unpack(PackedLink link)
    {
        try
        {
            return link.Unpack(WriteKey, immutable: !Cap.IsMutable);
        }
        catch (DirectoryException error)
        {
            LogLeftOut(log, Cap.Index, error.Problem);
            return null;
        }
    }
}
