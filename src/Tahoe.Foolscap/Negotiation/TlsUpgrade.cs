using Tahoe.Core;
using Tahoe.Core.Addresses;
using Tahoe.Foolscap.Banana;

namespace Tahoe.Foolscap.Negotiation;

/// <summary>The plain-text exchange that names a tub and precedes TLS.</summary>
internal static class TlsUpgrade
{
    /// <returns>Whether the peer says that it is this program. Nothing has proved it yet.</returns>
    public static async Task<bool> RequestAsync(Stream stream, TubId tub, ConnectionHint hint, CancellationToken cancellation)
    {
        await new HeaderBlock($"GET /id/{tub} HTTP/1.1", $"Host: {hint.Endpoint?.Host}", "Upgrade: TLS/1.0", "Connection: Upgrade").WriteAsync(stream, cancellation);
        var reply = await HeaderBlock.ReadAsync(stream, cancellation);
        return reply.FirstLine.Split(' ') is [_, "101", ..]
            ? reply["Server"] == Product.Name
            : throw new IOException("it is not the node that its address names");
    }

    public static async Task GrantAsync(Stream stream, TubId own, CancellationToken cancellation)
    {
        var request = await HeaderBlock.ReadAsync(stream, cancellation);
        if (request.FirstLine.Split(' ') is not ["GET", var path, _] || path != $"/id/{own}")
        {
            await new HeaderBlock("HTTP/1.1 500 Internal Server Error: unknown TubID", "Connection: close").WriteAsync(stream, cancellation);
            throw new ProtocolException("it asked for another tub");
        }

        await new HeaderBlock("HTTP/1.1 101 Switching Protocols", "Upgrade: TLS/1.0, PB/1.0", "Connection: Upgrade", $"Server: {Product.Name}")
            .WriteAsync(stream, cancellation);
    }
}
