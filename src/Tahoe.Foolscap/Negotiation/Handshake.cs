using System.Globalization;
using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Tahoe.Core.Addresses;
using Tahoe.Foolscap.Banana;
using Tahoe.Network.Connections;
using Tahoe.Network.Identity;

namespace Tahoe.Foolscap.Negotiation;

/// <summary>A peer that has proved its tub id and agreed on a vocabulary.</summary>
internal sealed record Peer(Stream Stream, TubId TubId, string Address, Vocabulary Vocabulary);

/// <summary>Inside TLS both ends send an offer, and the one with the higher tub id decides.</summary>
internal sealed class Handshake(TubId own)
{
    /// <summary>For all that precedes Banana.</summary>
    public static readonly TimeSpan Limit = TimeSpan.FromSeconds(30);

    private const int Version = 3;

    // A new incarnation tells the peer that any connection it still holds to this tub id is dead.
    private readonly string incarnation = RandomNumberGenerator.GetHexString(16, lowercase: true);
    private long decisions;

    /// <param name="admit">Is shown the peer's offer just before success, and whether this end decides. It refuses with a <see cref="ProtocolException"/>.</param>
    public async Task<Peer> RunAsync(SslStream tls, string address, Action<TubId, HeaderBlock, bool>? admit, CancellationToken cancellation)
    {
        await new HeaderBlock(
            $"banana-negotiation-range: {Version} {Version}", "initial-vocab-table-range: 0 1", "last-connection: none 0", $"my-incarnation: {incarnation}", $"my-tub-id: {own}")
            .WriteAsync(tls, cancellation);
        var offer = await ReadAsync(tls, cancellation);
        TubId peer;
        try
        {
            peer = tls.RemoteCertificate is X509Certificate2 certificate && NodeCertificate.TubIdOf(certificate) is var proven && offer["my-tub-id"] == $"{proven}"
                ? proven
                : throw new ProtocolException("its tub id is not that of its certificate");
            _ = Choose(offer["banana-negotiation-range"], Version, Version) ?? throw new ProtocolException($"it does not speak version {Version} of the protocol");
            var order = string.CompareOrdinal($"{own}", $"{peer}");
            if (order >= 0)
            {
                var table = Choose(offer["initial-vocab-table-range"] ?? "0 0", 0, 1) ?? throw new ProtocolException("it shares no vocabulary with this node");
                admit?.Invoke(order > 0 ? peer : throw new ProtocolException("it has this node's own tub id"), offer, true);
                await new HeaderBlock(
                    $"banana-decision-version: {Version}",
                    $"current-connection: {incarnation} {Interlocked.Increment(ref decisions)}",
                    $"initial-vocab-table-index: {(table == 1 ? "1 " + Vocabulary.StandardHash : "0 da39")}").WriteAsync(tls, cancellation);
                return new(tls, peer, address, table == 1 ? Vocabulary.Standard : Vocabulary.Empty);
            }
        }
        catch (ProtocolException error)
        {
            await new HeaderBlock("banana-decision-version: 1", $"error: {error.Message}").WriteAsync(tls, cancellation);
            throw;
        }

        var vocabulary = Accept(await ReadAsync(tls, cancellation));
        admit?.Invoke(peer, offer, false);
        return new(tls, peer, address, vocabulary);
    }

    private static Vocabulary Accept(HeaderBlock decision) => (decision["banana-decision-version"], decision["initial-vocab-table-index"]?.Split(' ')) switch
    {
        ("3", null or ["0", _]) => Vocabulary.Empty,
        ("3", ["1", Vocabulary.StandardHash]) => Vocabulary.Standard,
        _ => throw new ProtocolException("it decided on something that was not offered"),
    };

    private static async Task<HeaderBlock> ReadAsync(Stream tls, CancellationToken cancellation)
    {
        var block = await HeaderBlock.ReadAsync(tls, cancellation);
        return block["error"] is { } refusal ? throw new IOException($"it refused to negotiate: {PeerText.Tame(refusal)}") : block;
    }

    private static int? Choose(string? range, int least, int most) =>
        range?.Split(' ') is [var low, var high]
        && int.TryParse(low, CultureInfo.InvariantCulture, out var theirLeast)
        && int.TryParse(high, CultureInfo.InvariantCulture, out var theirMost)
        && Math.Min(most, theirMost) is var best && best >= Math.Max(least, theirLeast)
            ? best
            : null;
}
