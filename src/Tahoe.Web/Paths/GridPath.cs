using Microsoft.AspNetCore.Http;
using Tahoe.Client.Directories;
using Tahoe.Core.Caps;
using Tahoe.Web.Errors;

namespace Tahoe.Web.Paths;

/// <summary>A cap and the names below it. Following it asks the blacklist at every step.</summary>
internal sealed record GridPath(Gateway Gateway, Place Start, string[] Names)
{
    /// <summary>Whether it ended with a slash, which says that it names a directory.</summary>
    public bool NamesDirectory { get; private init; }

    public GridPath Parent => this with { Names = Names is [] ? throw WebError.BadRequest("This needs a directory's cap followed by a child's name.") : Names[..^1] };

    /// <param name="segments">A cap, then names.</param>
    /// <param name="anyText">Takes a malformed cap for an unknown one.</param>
    public static GridPath Parse(Gateway gateway, string[] segments, bool anyText = false)
    {
        var names = segments is [_, .., ""] ? segments[1..^1] : segments[1..];
        if (names.Contains(""))
        {
            throw WebError.BadRequest("A path may not have empty pathname components, such as a double slash.");
        }

        var cap = ParseCap(segments[0], anyText);
        gateway.RequireAllowed(cap);
        var target = cap is not null && LinkTarget.Reads(cap) ? new(cap) : LinkTarget.Parse("", null, (cap as UnknownCap)?.ReadOnly?.Text);
        return new(gateway, new(cap is UnknownCap ? null : cap, target), names) { NamesDirectory = names.Length < segments.Length - 1 };
    }

    public Task<Place> FindAsync(CancellationToken cancellation) => FindAsync(onStep: null, cancellation);

    /// <param name="onStep">Sees each child on the way.</param>
    public async Task<Place> FindAsync(Action<Place>? onStep, CancellationToken cancellation)
    {
        var place = Start;
        foreach (var name in Names)
        {
            var directory = place.Target.Cap as DirectoryCap ?? throw WebError.BadRequest($"Files have no children named '{name}'");
            place = await FindChildAsync(directory, name, cancellation) ?? throw DirectoryException.NoSuchChild(name);
            onStep?.Invoke(place);
        }

        return NamesDirectory && place.Cap is FileCap ? throw WebError.BadRequest("Files have no children, so a file's path does not end with a slash.") : place;
    }

    /// <summary>The directory at this path. It is made, with those above it, if it is missing.</summary>
    public async Task<DirectoryCap> MakeAsync(CancellationToken cancellation)
    {
        var directory = RequireDirectory(Start);
        foreach (var name in Names)
        {
            directory = RequireDirectory(await FindChildAsync(directory, name, cancellation)
                ?? await AddDirectoryAsync(directory, name, () => Gateway.Directories.CreateAsync([], Gateway.DirectoryFormat, key: null, cancellation), cancellation));
        }

        return directory;
    }

    public async Task<Place?> FindChildAsync(DirectoryCap directory, string name, CancellationToken cancellation)
    {
        var link = (await Gateway.PassThroughAsync(directory, cancellation)).Find(name);
        Gateway.RequireAllowed(link?.Target.Cap);
        return link is null ? null : Place.Of(directory, link);
    }

    /// <summary>Links a new directory. If another request takes the name first, its child stands, since files may be in it already.</summary>
    public async Task<Place> AddDirectoryAsync(DirectoryCap parent, string name, Func<Task<DirectoryCap>> create, CancellationToken cancellation)
    {
        var target = new LinkTarget(parent.IsWriteable ? await create() : throw DirectoryException.NotWriteable());
        try
        {
            await Gateway.LinkAsync(parent, new(name, target), Replace.Nothing, cancellation);
            return new(target.Cap, target);
        }
        catch (DirectoryException error) when (error.Problem == DirectoryProblem.ExistingChild)
        {
            return await FindChildAsync(parent, name, cancellation) ?? throw DirectoryException.ExistingChild();
        }
    }

    private static DirectoryCap RequireDirectory(Place place) => place.Target.Cap as DirectoryCap ?? throw (place.Cap is null && place.Link is null
        ? WebError.BadRequest("This is not a directory cap of a known kind.")
        : new WebError(StatusCodes.Status409Conflict, "Unable to create a directory: a file was in the way."));

    private static Cap? ParseCap(string text, bool anyText)
    {
        try
        {
            return Cap.Parse(text);
        }
        catch (FormatException error)
        {
            return anyText ? null : throw WebError.BadRequest(error.Message);
        }
    }
}
