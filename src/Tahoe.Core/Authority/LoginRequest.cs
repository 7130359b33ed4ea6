using System.Text;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;

namespace Tahoe.Core.Authority;

/// <summary>A card, and proof that its holder is asking this server now.</summary>
/// <param name="Server">The tub id that the client checked in its TLS handshake.</param>
/// <param name="Nonce">One that the server has just given out.</param>
public sealed record LoginRequest(string Card, string Server, string Nonce, ReadOnlyMemory<byte> Signature)
{
    public static LoginRequest Sign(MembershipCard card, NodeKey holder, TubId server, string nonce)
    {
        var request = new LoginRequest($"{card}", $"{server}", nonce, default);
        return request with { Signature = holder.Sign(request.Signed()) };
    }

    public bool IsSignedBy(NodePublicKey key) => key.Verify(Signed(), Signature.Span);

    // The nonce is the other side's text, so it comes last.
    private byte[] Signed() => Encoding.UTF8.GetBytes($"tahoe-login-v1\n{Server}\n{Card}\n{Nonce}");
}
