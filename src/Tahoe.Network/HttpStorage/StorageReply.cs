using System.Formats.Cbor;
using System.Net;
using System.Text;
using Tahoe.Core.Shares;
using Tahoe.Network.Connections;

namespace Tahoe.Network.HttpStorage;

/// <summary>A reply whose headers have arrived.</summary>
/// <param name="Repeated">The request was sent twice, so the server may have acted on it before.</param>
internal sealed record StorageReply(HttpResponseMessage Response, Deadline Deadline, bool Repeated)
{
    private const int MaxReasonBytes = 1024;

    public HttpStatusCode Status => Response.StatusCode;

    public static StorageServerException Violation(string what) => new(StorageFailure.Broken, $"The server's reply breaks the protocol: {what}.");

    /// <summary>Reads the body of a successful reply, and throws for any other.</summary>
    public async Task<T> DecodeAsync<T>(long limit, Func<CborReader, T> read)
    {
        if (Status is not (HttpStatusCode.OK or HttpStatusCode.Created))
        {
            throw await FailureAsync();
        }

        if (Response.Content.Headers.ContentType?.MediaType != StorageHttp.Cbor)
        {
            throw Violation("it is not CBOR");
        }

        var body = await ReadAsync(limit + 1);
        return body.Length > limit
            ? throw Violation("it is too large")
            : CborFields.Decode(body, read, StorageFailure.Broken);
    }

    /// <summary>True for the 401 that refuses an upload secret or a write enabler. Throws for the one that refuses the swissnum.</summary>
    public async Task<bool> RefusesSecretAsync() =>
        Status == HttpStatusCode.Unauthorized && ((await ReadAsync(1)).IsEmpty ? true : throw await FailureAsync());

    public async Task<StorageServerException> FailureAsync()
    {
        var failure = StorageHttp.FailureOf(Status);
        if (failure == StorageFailure.Unauthorized)
        {
            return new(failure, "The server does not accept the swissnum.");
        }

        // Python Tahoe's error bodies, which are never plain text, can quote the request's secrets.
        var reason = Response.Content.Headers.ContentType?.MediaType == StorageHttp.Text
            ? PeerText.Tame(Encoding.UTF8.GetString((await ReadAsync(MaxReasonBytes)).Span))
            : "";
        return new(failure, reason.Length > 0 ? reason : $"The server answered with HTTP status {(int)Status}.");
    }

    // The buffer grows with what arrives, not with what the server says it will send.
    private async Task<ReadOnlyMemory<byte>> ReadAsync(long limit)
    {
        var content = await Response.Content.ReadAsStreamAsync(Deadline.Token);
        var buffer = new byte[Math.Min(Math.Min(Response.Content.Headers.ContentLength ?? 256, 64 * 1024) + 1, limit)];
        var length = 0;
        while (length < limit && await content.ReadAsync(buffer.AsMemory(length), Deadline.Token) is > 0 and var count)
        {
            Deadline.Renew();
            length += count;
            if (length == buffer.Length)
            {
                Array.Resize(ref buffer, (int)Math.Min(length * 4L, limit));
            }
        }

        return buffer.AsMemory(0, length);
    }
}
