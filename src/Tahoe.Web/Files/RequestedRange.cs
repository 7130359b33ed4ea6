using Microsoft.AspNetCore.Http;
using Microsoft.Net.Http.Headers;
using Tahoe.Core.Shares;
using Tahoe.Web.Errors;

namespace Tahoe.Web.Files;

internal static class RequestedRange
{
    /// <summary>The part of a file that a request asks for. Of several ranges only the first is served.</summary>
    /// <returns>Null for the whole file: HTTP has a malformed Range header ignored.</returns>
    public static ByteRange? Of(HttpContext context, long size)
    {
        if (!RangeHeaderValue.TryParse(context.Request.Headers.Range.ToString(), out var header) || !header.Unit.Equals("bytes", StringComparison.OrdinalIgnoreCase))
        {
            return null;
        }

        // A client that resumes must not be given the rest of some other content.
        if (context.Request.Headers.IfRange is [{ } held] && held.Trim('"') != context.Response.Headers.ETag)
        {
            return null;
        }

        var range = header.Ranges.First();
        var (first, last) = range.From is { } from ? (from, Math.Min(range.To ?? size, size - 1)) : (Math.Max(size - range.To!.Value, 0), size - 1);
        if (first >= size && (range.From is null || range.To is null))
        {
            // Python Tahoe ignores these, so that "bytes=0-" fetches an empty file.
            return null;
        }

        if (first >= size)
        {
            context.Response.Headers.ContentRange = new ContentRangeHeaderValue(size).ToString();
            throw new WebError(StatusCodes.Status416RangeNotSatisfiable, $"The range starts beyond the end of the file, which has {size} bytes.");
        }

        return new(first, last - first + 1);
    }
}
