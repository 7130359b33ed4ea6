using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Http;
using Tahoe.Web.Errors;

namespace Tahoe.Web.Requests;

internal static class Replies
{
    public const string PlainText = "text/plain; charset=utf-8";
    public const string Json = "application/json; charset=utf-8";

    private static readonly JsonSerializerOptions Indented = new() { WriteIndented = true, IndentSize = 1 };

    public static async Task WriteTextAsync(this HttpResponse response, string text, int status = StatusCodes.Status200OK, string contentType = PlainText)
    {
        var body = Encoding.UTF8.GetBytes(text);
        (response.StatusCode, response.ContentType, response.ContentLength) = (status, contentType, body.Length);
        await response.Body.WriteAsync(body, response.HttpContext.RequestAborted);
    }

    /// <param name="contentType">Python Tahoe labels most of its JSON as plain text.</param>
    public static Task WriteJsonAsync(this HttpResponse response, JsonNode json, string contentType = PlainText) =>
        response.WriteTextAsync(json.ToJsonString(Indented) + "\n", contentType: contentType);

    public static Task RedirectAsync(this HttpResponse response, string location, int status = StatusCodes.Status302Found)
    {
        // A header is printable ASCII.
        response.Headers.Location = string.Concat(location.EnumerateRunes().Select(letter =>
            letter.Value is > ' ' and <= '~' ? letter.ToString() : Uri.EscapeDataString(letter.ToString())));
        return response.WriteTextAsync("", status);
    }

    /// <summary>Answers a change with its result, or sends a browser on to <c>when_done</c>.</summary>
    public static Task FinishAsync(this WebRequest request, string result, int status = StatusCodes.Status200OK) =>
        request.WhenDone is { } next ? request.Response.RedirectAsync(next) : request.Response.WriteTextAsync(result, status);

    /// <summary>Sets the tag of something that never changes, and answers 304 if the client has it.</summary>
    /// <param name="tag">It goes without quotes, as Python Tahoe's clients expect.</param>
    public static bool IsNotModified(this WebRequest request, string tag)
    {
        request.Response.Headers.ETag = tag;
        var known = request.Headers.IfNoneMatch.ToString().Split([',', ' ']).Any(held => held == "*" || held.Replace("W/", "").Trim('"') == tag);
        request.Response.StatusCode = known ? StatusCodes.Status304NotModified : request.Response.StatusCode;
        return known;
    }

    public static void RequireMethod(this WebRequest request, params string[] allowed)
    {
        if (!allowed.Contains(request.Method))
        {
            request.Response.Headers.Allow = string.Join(", ", allowed);
            throw new WebError(StatusCodes.Status405MethodNotAllowed, "This address does not take that method.");
        }
    }
}
