using Tahoe.Client.Directories;
using Tahoe.Core.Caps;
using Tahoe.Web.Files;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Pages;

/// <summary>The part of a directory that one page shows: filtered, sorted and cut to length, so that a browser never gets thousands of rows.</summary>
internal sealed class Listing
{
    public const int PageLength = 200;

    private readonly string[] path;

    public Listing(DirectoryTable table, WebRequest request, Func<Cap?, string?> prohibition)
    {
        var arguments = request.Arguments;
        (Cap, Prohibition, path) = (table.Cap, prohibition, request.Path is [.. var start, ""] ? start : request.Path);
        (Label, Filter) = (path is [_, _, .., var name] ? name : arguments["label"], arguments["filter"]?.Trim() ?? "");
        (Sort, IsDescending) = (arguments.Choice("sort", "NAME", "SIZE", "TIME").ToLowerInvariant(), arguments.Flag("reverse"));

        var matches = table.Links.Where(link => link.Name.Contains(Filter, StringComparison.OrdinalIgnoreCase)).ToList();
        (Count, Directories, Bytes) = (matches.Count, matches.Count(IsDirectory), matches.Sum(link => (double)(SizeOf(link) ?? 0)));
        Pages = Math.Max(1, (Count + PageLength - 1) / PageLength);
        Page = (int)Math.Clamp(arguments.Count("page") ?? 1, 1, Pages);
        Links = [.. Sorted(matches).Skip((Page - 1) * PageLength).Take(PageLength)];
    }

    public DirectoryCap Cap { get; }

    /// <summary>Why a child is blacklisted, or null.</summary>
    public Func<Cap?, string?> Prohibition { get; }

    /// <summary>The name by which it was reached, if any. A directory has none of its own.</summary>
    public string? Label { get; }

    public string Filter { get; }

    public string Sort { get; }

    public bool IsDescending { get; }

    /// <summary>Of all that match the filter, as are <see cref="Directories"/> and <see cref="Bytes"/>.</summary>
    public int Count { get; }

    public int Directories { get; }

    public double Bytes { get; }

    public int Page { get; }

    public int Pages { get; }

    public IReadOnlyList<Link> Links { get; }

    /// <summary>The directories above it, where it was reached by a path.</summary>
    public IEnumerable<SiteLink> Ancestors => Enumerable.Range(2, path.Length - 2).Select(length => new SiteLink(length == 2 ? "Top" : path[length - 1], PathTo(length)));

    public string Here => At(Page);

    public static long? SizeOf(Link link) => ReadableFile.SizeInCap(link.Target.Cap);

    public string At(int page) => Address(Sort, IsDescending, page);

    /// <summary>Sizes and times start from the largest. Choosing the same column again turns it round.</summary>
    public string SortedBy(string column) => Address(column, column == Sort ? !IsDescending : column != "name", page: 1);

    private static bool IsDirectory(Link link) => link.Target.Cap is DirectoryCap;

    private string PathTo(int length) => $"/{string.Join('/', path[..length].Select(Uri.EscapeDataString))}/";

    private string Address(string sort, bool reverse, int page) => Addresses.With(
        PathTo(path.Length), ("label", Label), ("filter", Filter), ("sort", sort == "name" ? null : sort), ("reverse", reverse ? "true" : null), ("page", page > 1 ? $"{page}" : null));

    private IEnumerable<Link> Sorted(List<Link> links) => Sort switch
    {
        "size" => Then(links, SizeOf),
        "time" => Then(links, link => link.Metadata.LinkedAt),
        _ => Then(links, link => link.Name, StringComparer.OrdinalIgnoreCase),
    };

    private IOrderedEnumerable<Link> Then<T>(List<Link> links, Func<Link, T> key, IComparer<T>? comparer = null) =>
        links.OrderByDescending(IsDirectory).CreateOrderedEnumerable(key, comparer, IsDescending);
}
