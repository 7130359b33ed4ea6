using System.Buffers;
using Microsoft.AspNetCore.Http;
using Tahoe.Web.Errors;

namespace Tahoe.Web.Files;

/// <summary>The headers by which files are stored compressed, and sent so.</summary>
internal static class Gzip
{
    public const string Name = "gzip";

    public static ReadOnlySpan<byte> Magic => [0x1f, 0x8b];

    public static bool IsAccepted(HttpRequest request)
    {
        var codings = request.GetTypedHeaders().AcceptEncoding;
        var match = codings.FirstOrDefault(coding => Names(coding.Value.Value)) ?? codings.FirstOrDefault(coding => coding.Value == "*");
        return match is { Quality: null or > 0 };
    }

    /// <summary>Whether a request's body is declared as gzip. It consumes nothing.</summary>
    /// <exception cref="WebError">It is declared so, and is not.</exception>
    public static async Task<bool> IsBodyAsync(HttpRequest request, CancellationToken cancellation)
    {
        if (!Names(request.Headers.ContentEncoding.ToString()))
        {
            return false;
        }

        var start = (await request.BodyReader.ReadAtLeastAsync(Magic.Length, cancellation)).Buffer;
        var agrees = new SequenceReader<byte>(start).IsNext(Magic);
        request.BodyReader.AdvanceTo(start.Start);
        return agrees ? true : throw WebError.BadRequest("The request has Content-Encoding: gzip, but its body is not gzip.");
    }

    private static bool Names(string? coding) => coding?.ToUpperInvariant() is "GZIP" or "X-GZIP";
}
