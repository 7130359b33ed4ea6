using Microsoft.AspNetCore.Http;
using Tahoe.Web.Errors;
using Tahoe.Web.Files;
using Tahoe.Web.Pages;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Static;

/// <summary>Serves the operator's own files. Unlike stored pages, these may run scripts.</summary>
internal static class StaticRoute
{
    public static Task SendAsync(WebRequest request, string? root)
    {
        request.RequireMethod("GET", "HEAD");
        var names = request.Path[1..];
        if (root is null || names.Any(name => name is "." or ".." || name.AsSpan().ContainsAny('/', '\\', '\0')))
        {
            throw WebError.NotFound();
        }

        var path = Path.GetFullPath(Path.Join([root, .. names]));
        if (!Directory.Exists(path))
        {
            return SendFileAsync(request, path);
        }

        // Without the slash, the folder's relative links would start one level too high.
        return names is not [.., ""] ? request.Response.RedirectAsync($"./{Uri.EscapeDataString(request.Path[^1])}/")
            : Path.Join(path, "index.html") is var index && File.Exists(index) ? SendFileAsync(request, index)
            : request.Response.WritePageAsync(() => new FolderPage(new DirectoryInfo(path).EnumerateFileSystemInfos().Select(entry => entry.Name).Order(StringComparer.Ordinal)));
    }

    private static async Task SendFileAsync(WebRequest request, string path)
    {
        // A stream, because the framework would take a symbolic link's own length for the file's.
        await using var content = File.Exists(path) ? File.OpenRead(path) : throw WebError.NotFound();
        await TypedResults.Stream(content, FileNames.ContentType(path), lastModified: File.GetLastWriteTimeUtc(content.SafeFileHandle), enableRangeProcessing: true)
            .ExecuteAsync(request.Context);
    }
}
