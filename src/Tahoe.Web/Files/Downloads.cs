using System.IO.Compression;
using Microsoft.AspNetCore.Http;
using Microsoft.Net.Http.Headers;
using Tahoe.Client.Directories;
using Tahoe.Client.Transfers;
using Tahoe.Core.Caps;
using Tahoe.Web.Errors;
using Tahoe.Web.Requests;
using Tahoe.Web.Status;

namespace Tahoe.Web.Files;

internal sealed class Downloads(Gateway gateway)
{
    // The sandbox takes away scripts, forms and the gateway's origin. Loading nothing from elsewhere keeps the address private.
    private const string StoredPagePolicy =
        "sandbox; default-src 'none'; img-src 'self' data:; media-src 'self'; font-src 'self' data:; style-src 'self' 'unsafe-inline'";

    private const int InflatedPiece = 128 * 1024;

    /// <param name="metadata">That of the link by which the file was reached.</param>
    public Task SendAsync(WebRequest request, FileCap cap, string? name, LinkMetadata? metadata)
    {
        var shown = request.Arguments.Lenient("filename") is { Length: > 0 } given ? given : name is { Length: > 0 } ? name : "unknown";
        return ReadableFile.UseAsync(gateway.Client, cap, file => SendAsync(request, cap, file, shown, metadata), request.Cancellation);
    }

    private async Task SendAsync(WebRequest request, FileCap cap, ReadableFile file, string name, LinkMetadata? metadata)
    {
        // Python Tahoe keeps the note when it replaces a file, so the bytes have to agree.
        var gzipped = (metadata is { IsGzipped: true } || request.Arguments.Flag("gzip")) && await StartsAsGzipAsync(file, request.Cancellation);
        var inflate = gzipped && !Gzip.IsAccepted(request.Context.Request);
        var response = request.Response;
        response.Headers.Vary = gzipped ? HeaderNames.AcceptEncoding : default(string);
        if (cap is ChkCap && request.IsNotModified($"{cap.Index}-{(inflate ? "identity" : "")}"))
        {
            return;
        }

        var range = inflate ? null : RequestedRange.Of(request.Context, file.Size);
        var (offset, length) = range ?? new(0, file.Size);
        (response.ContentType, response.Headers.ContentSecurityPolicy) = (FileNames.ContentType(name), StoredPagePolicy);
        response.Headers.ContentDisposition = request.Arguments.Flag("save") ? FileNames.Attachment(name) : default(string);
        response.Headers.ContentEncoding = gzipped && !inflate ? Gzip.Name : default(string);
        (response.ContentLength, response.Headers.AcceptRanges) = inflate ? ((long?)null, "none") : (length, "bytes");
        if (range is not null)
        {
            response.StatusCode = StatusCodes.Status206PartialContent;
            response.Headers.ContentRange = new ContentRangeHeaderValue(offset, offset + length - 1, file.Size).ToString();
        }

        if (request.Method == "HEAD")
        {
            return;
        }

        // Nothing is sent before the first piece, so a file that is gone gets an error and not a cut body.
        using var transfer = gateway.Transfers.Start(cap.IsMutable ? TransferKind.Retrieve : TransferKind.Download, cap, length);
        var pieces = transfer.Counting(file.Read(offset, length, request.Cancellation));
        await (inflate ? InflateAsync(pieces, request) : CopyAsync(pieces, request));
        transfer.Finish();
    }

    private static async Task CopyAsync(IAsyncEnumerable<ReadOnlyMemory<byte>> pieces, WebRequest request)
    {
        await foreach (var piece in pieces)
        {
            await request.Response.Body.WriteAsync(piece, request.Cancellation);
        }
    }

    private static async Task InflateAsync(IAsyncEnumerable<ReadOnlyMemory<byte>> pieces, WebRequest request)
    {
        try
        {
            await using var inflated = new GZipStream(new PieceStream(pieces), CompressionMode.Decompress);
            await inflated.CopyToAsync(request.Response.Body, InflatedPiece, request.Cancellation);
        }
        catch (InvalidDataException)
        {
            throw new WebError(StatusCodes.Status500InternalServerError, "The file was stored as gzip, but is not valid gzip. Its cap alone gives the bytes as stored.");
        }
    }

    private static async Task<bool> StartsAsGzipAsync(ReadableFile file, CancellationToken cancellation)
    {
        await using var content = new PieceStream(file.Read(0, Gzip.Magic.Length, cancellation));
        var start = new byte[Gzip.Magic.Length];
        await content.ReadAtLeastAsync(start, start.Length, throwOnEndOfStream: false, cancellation);
        return Gzip.Magic.SequenceEqual(start);
    }
}
