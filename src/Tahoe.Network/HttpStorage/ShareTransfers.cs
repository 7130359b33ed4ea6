using System.Net.Http.Headers;
using Microsoft.AspNetCore.Http;
using Tahoe.Core.Shares;
using Tahoe.Network.Listening;

namespace Tahoe.Network.HttpStorage;

/// <summary>The server's two routes that carry share data. Both move it in pieces, so a request's size does not decide its memory.</summary>
internal static class ShareTransfers
{
    private static LargeBlockPool Pool => LargeBlockPool.Instance;

    public static async Task ReadAsync(HttpContext context, IStorageServer storage, ShareKind kind, ShareId share)
    {
        var response = context.Response;
        var range = ParseRange(context.Request);
        await using var read = await storage.OpenReadAsync(kind, share, range?.Offset ?? 0, range?.Length ?? long.MaxValue, context.RequestAborted);

        // Python Tahoe's client checks the type before the status, even of a 404.
        response.ContentType = StorageHttp.Octets;
        if (read is null || (range is not null && read.Length == 0))
        {
            response.StatusCode = read is null ? StatusCodes.Status404NotFound : StatusCodes.Status204NoContent;
            return;
        }

        if (range is { Offset: var offset })
        {
            response.StatusCode = StatusCodes.Status206PartialContent;
            response.Headers.ContentRange = $"bytes {offset}-{offset + read.Length - 1}/*";
        }

        response.ContentLength = read.Length;
        for (var left = read.Length; left > 0;)
        {
            // The first piece is read before the status goes out, so most damage is reported and not merely cut short.
            var size = (int)Math.Min(left, Pool.PieceBytes);
            await read.Content.ReadExactlyAsync(response.BodyWriter.GetMemory(size)[..size], context.RequestAborted);
            response.BodyWriter.Advance(size);
            left -= size;
            await response.BodyWriter.FlushAsync(context.RequestAborted);
        }
    }

    public static async Task WriteAsync(HttpContext context, IStorageServer storage, ShareId share)
    {
        var (request, cancellation) = (context.Request, context.RequestAborted);
        var secret = new RequestSecrets(request, StorageHttp.UploadSecret)[StorageHttp.UploadSecret];
        var range = ParseContentRange(request);
        CborBodies.RequireAcceptable(request);

        using var buffer = Pool.Lend((int)Math.Min(range.Length, Pool.PieceBytes));
        var result = new WriteResult(WriteOutcome.Partial, []);
        for (var offset = range.Offset; offset < range.End && result.Outcome is WriteOutcome.Partial or WriteOutcome.Complete;)
        {
            var piece = buffer.Memory[..(int)Math.Min(range.End - offset, buffer.Memory.Length)];
            if (await request.Body.ReadAtLeastAsync(piece, piece.Length, throwOnEndOfStream: false, cancellation) < piece.Length
                || (request.ContentLength is null && offset + piece.Length == range.End && await request.Body.ReadAsync(new byte[1], cancellation) > 0))
            {
                throw WrongLength();
            }

            result = result.Outcome == WriteOutcome.Complete
                ? new(await CompareAsync(storage, share, offset, piece, cancellation), [])
                : await storage.WriteAsync(share, secret, offset, piece, cancellation);
            offset += piece.Length;
        }

        context.Response.StatusCode = result.Outcome switch
        {
            WriteOutcome.Partial => StatusCodes.Status200OK,
            WriteOutcome.Complete => StatusCodes.Status201Created,
            WriteOutcome.Conflict => StatusCodes.Status409Conflict,
            WriteOutcome.BeyondAllocation => StatusCodes.Status416RangeNotSatisfiable,
            WriteOutcome.NoSuchUpload => StatusCodes.Status404NotFound,
            _ => StatusCodes.Status401Unauthorized,
        };
        if (result.Outcome is WriteOutcome.Partial or WriteOutcome.Complete)
        {
            await CborBodies.SendAsync(context.Response, CborReplies.EncodeRequired(result.Required), context.Response.StatusCode);
        }
    }

    /// <summary>Judges the rest of a request whose earlier piece completed the share.</summary>
    private static async Task<WriteOutcome> CompareAsync(IStorageServer storage, ShareId share, long offset, Memory<byte> piece, CancellationToken cancellation)
    {
        await using var read = await storage.OpenReadAsync(ShareKind.Immutable, share, offset, piece.Length, cancellation);
        if (read is null || read.Length < piece.Length)
        {
            return read is null ? WriteOutcome.NoSuchUpload : WriteOutcome.BeyondAllocation;
        }

        using var buffer = Pool.Lend(piece.Length);
        var stored = buffer.Memory[..piece.Length];
        await read.Content.ReadExactlyAsync(stored, cancellation);
        return stored.Span.SequenceEqual(piece.Span) ? WriteOutcome.Complete : WriteOutcome.Conflict;
    }

    private static ByteRange? ParseRange(HttpRequest request)
    {
        if (request.Headers.Range.Count == 0)
        {
            return null;
        }

        return RangeHeaderValue.TryParse(request.Headers.Range, out var header) && header is { Unit: "bytes", Ranges.Count: 1 }
            && header.Ranges.First() is { From: { } first, To: var last }
                ? new(first, Math.Min(last ?? long.MaxValue, long.MaxValue - 1) + 1 - first)
                : throw new BadHttpRequestException("Range must be bytes=FIRST-LAST.", StatusCodes.Status416RangeNotSatisfiable);
    }

    private static ByteRange ParseContentRange(HttpRequest request)
    {
        if (!ContentRangeHeaderValue.TryParse(request.Headers.ContentRange, out var header)
            || header is not { Unit: "bytes", From: { } first, To: { } last and < long.MaxValue })
        {
            throw new BadHttpRequestException("Content-Range must be bytes FIRST-LAST/*.", StatusCodes.Status416RangeNotSatisfiable);
        }

        var range = new ByteRange(first, last + 1 - first);
        return (request.ContentLength ?? range.Length) == range.Length ? range : throw WrongLength();
    }

    private static BadHttpRequestException WrongLength() => new("The body's length differs from Content-Range.");
}
