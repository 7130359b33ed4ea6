using Microsoft.AspNetCore.Http;
using Tahoe.Client.Directories;
using Tahoe.Core.Caps;
using Tahoe.Web.Errors;
using Tahoe.Web.Files;
using Tahoe.Web.Paths;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Directories;

/// <summary><c>t=mkdir</c>, <c>t=mkdir-with-children</c> and <c>t=mkdir-immutable</c>.</summary>
internal sealed class NewDirectories(Gateway gateway)
{
    public async Task MakeUnlinkedAsync(WebRequest request)
    {
        if (request.Verb == "mkdir" && "CHK".Equals(request.Arguments["format"], StringComparison.OrdinalIgnoreCase))
        {
            throw WebError.BadRequest("format=CHK is not accepted for t=mkdir: use t=mkdir-immutable");
        }

        if (request is { Method: "POST", Verb: "mkdir" } && await request.ReadBodyAsync() is not [])
        {
            throw WebError.BadRequest("t=mkdir does not accept children=, try t=mkdir-with-children instead");
        }

        var redirect = request.Arguments.Flag("redirect_to_result");
        var cap = await (await PlanAsync(request))();
        await (redirect
            ? request.Response.RedirectAsync($"{(request.Path is [_] ? "uri/" : "")}{Uri.EscapeDataString(cap.Text)}", StatusCodes.Status303SeeOther)
            : request.Response.WriteTextAsync(cap.Text));
    }

    public async Task MakeAsync(WebRequest request, GridPath path)
    {
        var (create, cancellation) = (await PlanAsync(request), request.Cancellation);
        if (request.Method == "POST" && request.Arguments["name"] is { Length: > 0 } name)
        {
            var replace = request.Verb == "mkdir" ? request.Arguments.Replacing() : Replace.Nothing;
            var directory = await path.MakeAsync(cancellation);
            var cap = directory.IsWriteable ? await create() : throw DirectoryException.NotWriteable();
            await gateway.LinkAsync(directory, new(name, new(cap)), replace, cancellation);
            await request.FinishAsync(cap.Text);
            return;
        }

        // Without name=, the path itself is the directory, and one that exists is left as it is.
        var place = path.Start;
        if (path.Names is [.., var last])
        {
            var parent = await path.Parent.MakeAsync(cancellation);
            place = await path.FindChildAsync(parent, last, cancellation) ?? await path.AddDirectoryAsync(parent, last, create, cancellation);
        }

        await request.FinishAsync(place.DirectoryFor($"t={request.Verb}").Text);
    }

    /// <summary>Reads the whole request first, so that a bad one changes nothing.</summary>
    private async Task<Func<Task<DirectoryCap>>> PlanAsync(WebRequest request)
    {
        var given = request.Verb == "mkdir" ? [] : await ChildrenJson.ReadAsync(request);
        var children = given.ConvertAll(child => new Link(child.Name, child.Target, child.Metadata ?? LinkMetadata.Empty));
        var (format, key) = (request.Arguments.Format() ?? gateway.DirectoryFormat, IncomingFile.KeyOf(request));
        return request.Verb == "mkdir-immutable"
            ? () => gateway.Directories.CreateImmutableAsync(children, request.Cancellation)
            : () => gateway.Directories.CreateAsync(children, format, key, request.Cancellation);
    }
}
