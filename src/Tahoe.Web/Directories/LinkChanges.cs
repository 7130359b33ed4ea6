using Tahoe.Client.Directories;
using Tahoe.Core.Caps;
using Tahoe.Web.Errors;
using Tahoe.Web.Paths;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Directories;

/// <summary>The operations that add, move and remove links. They touch only the parent, so they work on blacklisted children.</summary>
internal sealed class LinkChanges(Gateway gateway)
{
    private static readonly char[] Blanks = [' ', '\t', '\r', '\n'];

    public async Task PutAsync(WebRequest request, GridPath path) =>
        await LinkAsync(request, path.Parent, path.Names[^1], Arguments.Decode(await request.ReadBodyAsync()));

    public Task AttachAsync(WebRequest request, GridPath path) => LinkAsync(request, path, request.Arguments.Required("name"), request.Arguments.Required("uri"));

    public async Task SetChildrenAsync(WebRequest request, GridPath path)
    {
        // Python Tahoe documents overwrite= and obeys replace=. The stricter of the two loses nothing.
        var replace = (Replace)Math.Min((int)request.Arguments.Replacing(), (int)request.Arguments.Replacing("overwrite"));
        var children = await request.ReadBodyAsync() is [] ? throw WebError.BadRequest("The children go in the body, as JSON.") : await ChildrenJson.ReadAsync(request);
        var directory = path.NamesDirectory ? await path.MakeAsync(request.Cancellation) : (await path.FindAsync(request.Cancellation)).DirectoryFor("t=set_children");
        await gateway.ChangeAsync(directory, () => gateway.Directories.LinkAllAsync(directory, children, replace, request.Cancellation));
        await request.FinishAsync("Okay so I did it.");
    }

    public async Task DeleteAsync(WebRequest request, GridPath path)
    {
        var removed = await RemoveAsync(request, await path.Parent.FindAsync(request.Cancellation), path.Names[^1]);
        await request.FinishAsync(removed.Target.Text);
    }

    public async Task UnlinkAsync(WebRequest request, Place place)
    {
        // A browser leaves out an empty field, and a child's name may be empty.
        await RemoveAsync(request, place, request.Arguments["name"] ?? "");
        await request.FinishAsync("thing unlinked");
    }

    public async Task MoveAsync(WebRequest request, Place place)
    {
        var (arguments, source) = (request.Arguments, place.DirectoryFor($"t={request.Verb}"));
        if (request.Verb == "rename" && (arguments["to_dir"] is not null || arguments["to_name"] is null))
        {
            throw WebError.BadRequest(arguments["to_dir"] is null ? "to_name= is required for rename" : "to_dir= is not valid for rename");
        }

        var from = NameIn(arguments, "from_name") ?? throw WebError.BadRequest("from_name= is required");

        // Blanks around a name are a slip of the hand, unless a child has just that name.
        if (arguments["from_name"] is { } exact && exact != from && (await gateway.Directories.ReadAsync(source, request.Cancellation)).Find(exact) is not null)
        {
            from = exact;
        }

        var (to, replace) = (arguments["to_name"] == from ? from : NameIn(arguments, "to_name") ?? from, arguments.Replacing());
        var destination = arguments["to_dir"] is { } elsewhere
            ? (await GridPath.Parse(gateway, elsewhere.Trim(Blanks).Split('/')).FindAsync(RefuseOwnSubtree, request.Cancellation)).Target.Cap as DirectoryCap
                ?? throw WebError.BadRequest("to_dir is not a directory")
            : source;
        await gateway.ChangeAsync(source, () => gateway.Directories.MoveAsync(source, from, destination, to, replace, request.Cancellation));
        await request.FinishAsync("thing moved");

        // The subtree would keep its only link inside itself.
        void RefuseOwnSubtree(Place step)
        {
            if (step.Parent?.Index == source.Index && step.Link?.Name == ChildName.Normalize(from))
            {
                throw WebError.BadRequest("A directory cannot be moved into itself.");
            }
        }
    }

    private static string? NameIn(Arguments arguments, string argument) =>
        arguments[argument]?.Trim(Blanks) is var name && name?.Contains('/') is true ? throw WebError.BadRequest($"{argument}= may not contain a slash") : name;

    private async Task LinkAsync(WebRequest request, GridPath parent, string name, string capText)
    {
        var target = LinkTarget.Parse(name, capText.Trim(Blanks) is { Length: > 0 } text ? text : throw WebError.BadRequest("There is no cap to link."), null);
        var replace = request.Arguments.Replacing();
        await gateway.LinkAsync(await parent.MakeAsync(request.Cancellation), new(name, target), replace, request.Cancellation);
        await request.FinishAsync(target.Text);
    }

    private Task<Link> RemoveAsync(WebRequest request, Place parent, string name)
    {
        var directory = parent.DirectoryFor("Unlinking");
        return gateway.ChangeAsync(directory, () => gateway.Directories.UnlinkAsync(directory, name, request.Cancellation));
    }
}
