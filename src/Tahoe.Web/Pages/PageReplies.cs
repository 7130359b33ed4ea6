using Microsoft.AspNetCore.Http;

namespace Tahoe.Web.Pages;

/// <summary>A page, in terms that do not load the rendering libraries.</summary>
internal interface IPage
{
    Task SendAsync(HttpResponse response, int status);
}

internal static class PageReplies
{
    /// <param name="create">A function, so that a caller that sends no page never loads one's type.</param>
    public static Task WritePageAsync(this HttpResponse response, Func<IPage> create, int status = StatusCodes.Status200OK) => create().SendAsync(response, status);

    /// <summary>Whether a person is following a link or a form. Some libraries ask for text/html too, but not for this type.</summary>
    public static bool IsFromBrowser(this HttpContext context) => context.Request.Headers.Accept.ToString().Contains("application/xhtml+xml", StringComparison.Ordinal);
}
