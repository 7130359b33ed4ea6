using Microsoft.AspNetCore.Http;
using Tahoe.Core.Caps;
using Tahoe.Web.Checking;
using Tahoe.Web.Directories;
using Tahoe.Web.Errors;
using Tahoe.Web.Files;
using Tahoe.Web.Operations;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Paths;

/// <summary>Picks the operation for every address that may hold a cap.</summary>
internal sealed class CapRoutes(Gateway gateway, OperationTable operations, ErrorReplies errors)
{
    private readonly Views views = new(gateway, errors);
    private readonly Uploads uploads = new(gateway);
    private readonly NewDirectories directories = new(gateway);
    private readonly LinkChanges links = new(gateway);

    public Task HandleAsync(WebRequest request)
    {
        request.RequireMethod("GET", "HEAD", "PUT", "POST", "DELETE");
        return request.Path is [_] or [_, ""]
            ? HandleUnlinkedAsync(request)
            : HandlePathAsync(request, GridPath.Parse(gateway, request.Path[1..], anyText: request.Verb is "json" or "info"));
    }

    /// <summary><c>/named/CAP/NAME</c>, where whatever follows the cap only names the download.</summary>
    public Task HandleNamedAsync(WebRequest request) => request switch
    {
        { Method: not ("GET" or "HEAD") } => throw WebError.BadRequest("/file can only be used with GET or HEAD"),
        { Path: [_] } => throw new WebError(StatusCodes.Status404NotFound, "/file must be followed by a file-cap and a name"),
        _ => GridPath.Parse(gateway, [request.Path[1]]).Start is { Target.Cap: FileCap } file
            ? views.SendAsync(request, file, request.Path is [_, _, .., var name] ? name : null)
            : throw WebError.BadRequest("This is not a file-cap."),
    };

    private static Task OpenAsync(WebRequest request)
    {
        var text = request.Arguments["uri"]?.Trim() ?? throw WebError.BadRequest("GET /uri requires uri=");
        if (!Cap.TryParse(text, out var cap) || cap is UnknownCap)
        {
            throw WebError.BadRequest("Invalid capability");
        }

        var rest = string.Join('&', request.Query.Split('&').Where(pair => !pair.StartsWith("uri=", StringComparison.Ordinal)));
        return request.Response.RedirectAsync($"/{request.Path[0]}/{Uri.EscapeDataString(text)}{(rest == "" ? "" : "?")}{rest}");
    }

    private Task HandleUnlinkedAsync(WebRequest request) => (request.Method, request.Verb) switch
    {
        ("GET" or "HEAD", _) => OpenAsync(request),
        ("PUT", "") => uploads.PutUnlinkedAsync(request),
        ("POST", "" or "upload") => uploads.PostUnlinkedAsync(request),
        ("PUT", "mkdir") or ("POST", "mkdir" or "mkdir-with-children" or "mkdir-immutable") => directories.MakeUnlinkedAsync(request),
        _ => throw WebError.BadRequest("/uri takes a file by PUT or by POST with t=upload, or makes a directory with t=mkdir."),
    };

    private async Task HandlePathAsync(WebRequest request, GridPath path)
    {
        Task<Place> FindAsync() => path.FindAsync(request.Cancellation);
        Checks Checks() => new(gateway, errors, request.Arguments);
        async Task<DeepWalk> WalkAsync() => new(gateway, (await FindAsync()).DirectoryFor($"t={request.Verb}"));

        await ((request.Method, request.Verb) switch
        {
            ("GET", "deep-size") => StatisticsOperation.SendSizeAsync(request, await WalkAsync()),
            ("GET" or "HEAD", _) => views.SendAsync(request, await FindAsync()),
            ("DELETE", _) => links.DeleteAsync(request, path),
            ("PUT", "") => uploads.PutAsync(request, path),
            ("PUT", "uri") => links.PutAsync(request, path),
            ("PUT", "mkdir") or ("POST", "mkdir" or "mkdir-with-children" or "mkdir-immutable") => directories.MakeAsync(request, path),
            ("POST", "upload") => uploads.PostAsync(request, path),
            ("POST", "uri") => links.AttachAsync(request, path),
            ("POST", "set_children" or "set-children") => links.SetChildrenAsync(request, path),
            ("POST", "delete" or "unlink") => links.UnlinkAsync(request, await FindAsync()),
            ("POST", "rename" or "relink") => links.MoveAsync(request, await FindAsync()),
            ("POST", "check") => Checks().SendAsync(request, await FindAsync()),
            ("POST", "stream-manifest") => WalkStreams.SendManifestAsync(request, await WalkAsync(), errors),
            ("POST", "stream-deep-check") => WalkStreams.SendChecksAsync(request, await WalkAsync(), Checks(), errors),
            ("POST", "start-deep-check") => operations.StartAsync(request, new DeepCheckOperation(await WalkAsync(), Checks())),
            ("POST", "start-manifest") => operations.StartAsync(request, new ManifestOperation(await WalkAsync())),
            ("POST", "start-deep-size" or "start-deep-stats") =>
                operations.StartAsync(request, new StatisticsOperation(await WalkAsync(), sizeOnly: request.Verb == "start-deep-size")),
            _ => throw WebError.BadRequest($"{request.Method} to a file or directory: bad t={request.Verb}"),
        });
    }
}
