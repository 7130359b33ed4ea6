using Tahoe.Cli.Aliases;

namespace Tahoe.Cli.Gateway;

/// <summary>A place in the grid: a cap, and perhaps a path below it.</summary>
internal sealed class RemotePath(string cap, params string[] names)
{
    public bool StartsWithSlash { get; private init; }

    public bool EndsWithSlash { get; private init; }

    /// <summary>The last name of the path. Null for a bare cap or alias.</summary>
    public string? Name => names is [.., var last] ? last : null;

    public RemotePath? Parent => names is [.. var above, _] ? new(cap, above) : null;

    /// <summary>Its address in the web API.</summary>
    public string Target => "uri/" + string.Join('/', Array.ConvertAll([cap, .. names], Uri.EscapeDataString));

    public static bool StartsWithCap(string text) => text.Split(':', 2) is ["URI" or "ro.URI" or "imm.URI", _];

    /// <summary>For commands that take local paths too: whether a cap or an alias comes first.</summary>
    public static bool IsRemote(string text) => text.Split('/', 2)[0].Contains(':');

    /// <summary>Reads CAP, CAP/PATH, CAP:./PATH, ALIAS:PATH, or a PATH below the default alias.</summary>
    public static RemotePath Parse(string text, Func<string, string> capOfAlias)
    {
        if (StartsWithCap(text.TrimStart()))
        {
            var parts = text.TrimStart().Split('/', 2);
            return parts is [var first, var rest]
                ? Below(first is [.. var root, ':', '.'] ? root : first, rest.TrimEnd(' '), slashBefore: true)
                : new(text.Trim());
        }

        text = text.Trim(' ');
        return IsRemote(text) && text.Split(':', 2) is [var alias, var path] ? Below(capOfAlias(alias), path) : Below(capOfAlias(AliasTable.Default), text);
    }

    public RemotePath Child(string name) => new(cap, [.. names, name]);

    private static RemotePath Below(string cap, string path, bool slashBefore = false) => new(cap, path.Split('/', StringSplitOptions.RemoveEmptyEntries))
    {
        StartsWithSlash = path.StartsWith('/'),
        EndsWithSlash = path == "" ? slashBefore : path.EndsWith('/'),
    };
}
