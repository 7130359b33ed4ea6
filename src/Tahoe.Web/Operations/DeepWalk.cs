using System.Text.Json.Nodes;
using Tahoe.Client.Traversal;
using Tahoe.Core.Caps;

namespace Tahoe.Web.Operations;

/// <summary>A walk that stops at blacklisted directories, and its totals as JSON.</summary>
internal sealed class DeepWalk(Gateway gateway, DirectoryCap root)
{
    public TreeWalk Tree { get; } = new(gateway.Directories, root, directory => gateway.Prohibition(directory) is null);

    /// <summary>The storage index of the start. Empty for a literal directory.</summary>
    public string Origin => root.Index?.ToString() ?? "";

    public static JsonArray PathOf(Visit visit) => [.. visit.Path.Select(name => JsonValue.Create(name))];

    public JsonObject Statistics()
    {
        var totals = Tree.Statistics;
        return new()
        {
            ["api-version"] = 1,
            ["count-immutable-files"] = totals.ImmutableFiles,
            ["count-mutable-files"] = totals.MutableFiles,
            ["count-literal-files"] = totals.LiteralFiles,
            ["count-files"] = totals.ImmutableFiles + totals.MutableFiles + totals.LiteralFiles,
            ["count-directories"] = totals.Directories,
            ["count-unknown"] = totals.Unknown,
            ["size-immutable-files"] = totals.ImmutableBytes,
            ["size-literal-files"] = totals.LiteralBytes,
            ["size-directories"] = totals.DirectoryBytes,
            ["largest-directory"] = totals.LargestDirectoryBytes,
            ["largest-directory-children"] = totals.MostChildren,
            ["largest-immutable-file"] = totals.LargestImmutableBytes,
            ["size-files-histogram"] = new JsonArray([.. totals.Histogram.Select(sizes => new JsonArray(sizes.Smallest, sizes.Largest, sizes.Count))]),
        };
    }
}
