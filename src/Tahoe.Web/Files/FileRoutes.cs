using Microsoft.AspNetCore.Http;
using Microsoft.Net.Http.Headers;
using Tahoe.Client;
using Tahoe.Core.Caps;
using Tahoe.Web.Errors;

namespace Tahoe.Web.Files;

internal sealed class FileRoutes(GridClient client)
{
    public async Task PutAsync(HttpContext context)
    {
        var query = context.Request.Query;
        if (query["t"].ToString() != "" || query["format"].ToString().ToUpperInvariant() is not ("" or "CHK")
            || query["mutable"].ToString().ToUpperInvariant() is not ("" or "FALSE" or "F" or "0" or "OFF"))
        {
            throw new WebError(StatusCodes.Status400BadRequest, "This gateway stores immutable files only (format=CHK).");
        }

        var cap = await client.UploadAsync(context.Request.Body, context.RequestAborted);
        await context.Response.WriteTextAsync(cap.Text);
    }

    public async Task GetAsync(HttpContext context, string capText)
    {
        var (cap, size) = Parse(capText) switch
        {
            _ when context.Request.Query["t"].ToString() != "" => throw new WebError(StatusCodes.Status400BadRequest, "This gateway takes no t= on a file."),
            LiteralCap literal => ((FileCap)literal, (long)literal.Data.Length),
            ChkCap chk => (chk, chk.Size),
            _ => throw new WebError(StatusCodes.Status400BadRequest, "This is not a cap that reads an immutable file (URI:CHK: or URI:LIT:)."),
        };
        var range = RequestedRange.Of(context, size);
        var (offset, length) = range ?? new(0, size);
        var wanted = HttpMethods.IsHead(context.Request.Method) ? 0 : length;

        // The status waits for the first piece, so that a file which is gone gets an error and not a cut body.
        await using var pieces = client.ReadAsync(cap, offset, wanted, context.RequestAborted).GetAsyncEnumerator(context.RequestAborted);
        var more = await pieces.MoveNextAsync();
        var response = context.Response;
        (response.ContentType, response.ContentLength, response.Headers.AcceptRanges) = ("text/plain", length, "bytes");
        if (range is not null)
        {
            response.StatusCode = StatusCodes.Status206PartialContent;
            response.Headers.ContentRange = new ContentRangeHeaderValue(offset, offset + length - 1, size).ToString();
        }

        for (; more; more = await pieces.MoveNextAsync())
        {
            await response.Body.WriteAsync(pieces.Current, context.RequestAborted);
        }
    }

    private static Cap Parse(string text)
    {
        try
        {
            return Cap.Parse(text);
        }
        catch (FormatException error)
        {
            throw new WebError(StatusCodes.Status400BadRequest, error.Message);
        }
    }
}
