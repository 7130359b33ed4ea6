using System.Text;
using Microsoft.AspNetCore.Http;

namespace Tahoe.Web;

internal static class TextReplies
{
    public static async Task WriteTextAsync(
        this HttpResponse response, string text, int status = StatusCodes.Status200OK, string contentType = "text/plain; charset=utf-8")
    {
        var body = Encoding.UTF8.GetBytes(text);
        (response.StatusCode, response.ContentType, response.ContentLength) = (status, contentType, body.Length);
        await response.Body.WriteAsync(body, response.HttpContext.RequestAborted);
    }
}
