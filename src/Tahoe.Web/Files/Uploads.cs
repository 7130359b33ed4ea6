using Microsoft.AspNetCore.Http;
using Tahoe.Client.Directories;
using Tahoe.Core.Caps;
using Tahoe.Web.Errors;
using Tahoe.Web.Pages;
using Tahoe.Web.Paths;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Files;

/// <summary>Takes a file from a PUT or a form, and decides whether it is new, replaces a link, or rewrites a mutable file.</summary>
internal sealed class Uploads(Gateway gateway)
{
    public async Task PutUnlinkedAsync(WebRequest request) =>
        await request.Response.WriteTextAsync((await PutBody(request).CreateAsync()).Text);

    public async Task PostUnlinkedAsync(WebRequest request)
    {
        var cap = await new IncomingFile(gateway, request, OnlyFile(request)).CreateAsync();
        await (request.WhenDone is { } next ? request.Response.RedirectAsync(next.Replace("%(uri)s", Uri.EscapeDataString(cap.Text)))
            : cap.IsMutable && !request.Context.IsFromBrowser() ? request.Response.WriteTextAsync(cap.Text)
            : request.Response.WritePageAsync(() => new UploadedPage(cap, request.Files[0].Name)));
    }

    public async Task PutAsync(WebRequest request, GridPath path)
    {
        var file = PutBody(request) with { Offset = request.Arguments.Count("offset"), Gzipped = await Gzip.IsBodyAsync(request.Context.Request, request.Cancellation) };
        if (path.NamesDirectory || file is { Gzipped: true, Offset: not null })
        {
            throw WebError.BadRequest(path.NamesDirectory ? "PUT to a directory: a file's path does not end with a slash" : "offset= cannot go with Content-Encoding: gzip");
        }

        var (cap, isNew) = path.Names is [.., var name]
            ? await StoreChildAsync(file, path, await path.Parent.MakeAsync(request.Cancellation), name)
            : (await ReplaceAsync(file, path.Start), false);
        await request.Response.WriteTextAsync(cap.Text, isNew ? StatusCodes.Status201Created : StatusCodes.Status200OK);
    }

    public async Task PostAsync(WebRequest request, GridPath path)
    {
        var files = request.Files;
        var place = path.NamesDirectory ? null : await path.FindAsync(request.Cancellation);
        if (place is { Cap: not DirectoryCap })
        {
            await request.FinishAsync((await ReplaceAsync(new(gateway, request, OnlyFile(request)), place)).Text);
            return;
        }

        var names = request.Arguments["name"] is { Length: > 0 } given ? [given] : files.Select(file => file.Name);
        var children = names.Select(CheckName).Zip(files.Select(file => new IncomingFile(gateway, request, file.Content))).ToList();
        if (children.Count < files.Count)
        {
            throw WebError.BadRequest("name= goes with one file, not several");
        }

        var directory = place?.DirectoryFor("An upload") ?? await path.MakeAsync(request.Cancellation);
        var caps = new List<string>();
        foreach (var (name, file) in children)
        {
            caps.Add((await StoreChildAsync(file, path, directory, name)).Cap.Text);
        }

        await request.FinishAsync(string.Join('\n', caps));
    }

    private static Stream OnlyFile(WebRequest request) => request.Files is [var file] ? file.Content : throw WebError.BadRequest("Several files need a directory to go into.");

    private static string CheckName(string name) => name.Trim(' ', '\t', '\r', '\n') switch
    {
        "" => throw WebError.BadRequest("upload requires a name"),
        var trimmed => trimmed.Contains('/') ? throw WebError.BadRequest("name= may not contain a slash") : trimmed,
    };

    private IncomingFile PutBody(WebRequest request) => request.Headers.ContentRange.Count == 0
        ? new(gateway, request, request.Context.Request.Body) { Length = request.Headers.ContentLength }
        : throw new WebError(StatusCodes.Status501NotImplemented, "Content-Range is not supported in a PUT. A mutable file takes offset=.");

    private async Task<(FileCap Cap, bool IsNew)> StoreChildAsync(IncomingFile file, GridPath path, DirectoryCap parent, string name) =>
        await path.FindChildAsync(parent, name, file.Request.Cancellation) is { } existing
            ? (await ReplaceAsync(file, existing), false)
            : await LinkNewAsync(file, parent, name);

    private async Task<FileCap> ReplaceAsync(IncomingFile file, Place place)
    {
        if (place.Target.Cap is not FileCap old)
        {
            throw WebError.BadRequest(place.Target.Cap is null ? "A file cannot be written to a cap of this kind." : "PUT to a directory: a file cannot replace it");
        }

        if (file.Replace == Replace.Nothing)
        {
            throw DirectoryException.ExistingChild();
        }

        if (!old.IsMutable)
        {
            return place is { Parent: { } parent, Link.Name: var name }
                ? (await LinkNewAsync(file, parent, name)).Cap
                : throw WebError.BadRequest("An immutable file cannot be changed.");
        }

        var cap = old as MutableWriteCap ?? throw WebError.BadRequest("PUT to a mutable file: replace or update requested with read-only cap");
        if (file.Offset is not null && place.Link?.Metadata.IsGzipped == true)
        {
            throw WebError.BadRequest("offset= cannot go with a file that is stored compressed");
        }

        await file.WriteToAsync(cap);
        if (place is { Parent: { } directory, Link: { } link } && file.Offset is null && link.Metadata.IsGzipped != file.Gzipped)
        {
            await gateway.ChangeAsync(directory, () => gateway.Directories.NoteGzippedAsync(directory, link, file.Gzipped, file.Request.Cancellation));
        }

        return cap;
    }

    private async Task<(FileCap Cap, bool IsNew)> LinkNewAsync(IncomingFile file, DirectoryCap parent, string name)
    {
        var cap = parent.IsWriteable ? await file.CreateAsync() : throw DirectoryException.NotWriteable();

        // A directory may have taken the name during the upload.
        var replace = file.Replace == Replace.Nothing ? Replace.Nothing : Replace.OnlyFiles;
        return (cap, await gateway.LinkAsync(parent, new(name, new(cap)) { Gzipped = file.Gzipped }, replace, file.Request.Cancellation) is null);
    }
}
