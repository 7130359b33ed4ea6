using Tahoe.Client.Directories;
using Tahoe.Core.Caps;
using Tahoe.Web.Errors;

namespace Tahoe.Web.Paths;

/// <summary>Where a path led.</summary>
/// <param name="Cap">Null if the object is of an unknown kind. At the start of a path it may be a verify cap.</param>
/// <param name="Parent">Null at the start of a path, as is <paramref name="Link"/>.</param>
internal sealed record Place(Cap? Cap, LinkTarget Target, DirectoryCap? Parent = null, Link? Link = null)
{
    public static Place Of(DirectoryCap parent, Link link) => new(link.Target.Cap, link.Target, parent, link);

    /// <summary>The directory that an operation is meant for.</summary>
    public DirectoryCap DirectoryFor(string operation) => Target.Cap as DirectoryCap ?? throw WebError.BadRequest($"{operation} needs a directory, and this is not one.");
}
