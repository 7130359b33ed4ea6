using System.Diagnostics.CodeAnalysis;
using System.Security.Cryptography;
using Tahoe.Core.Text;

namespace Tahoe.Core.Addresses;

/// <summary>A node's name in FURLs: the SHA-1 of its whole certificate.</summary>
public sealed record TubId
{
    public const int Length = 20;

    private readonly string text;

    private TubId(ReadOnlySpan<byte> bytes) => text = Base32.Encode(bytes);

    [SuppressMessage("Security", "CA5350", Justification = "The FURL format fixes the hash.")]
    public static TubId OfCertificate(ReadOnlySpan<byte> der) => new(SHA1.HashData(der));

    public static TubId Parse(string text) =>
        TryParse(text, out var id) ? id : throw new FormatException("A tub id is 32 base32 characters.");

    public static bool TryParse(string text, [NotNullWhen(true)] out TubId? id)
    {
        Span<byte> bytes = stackalloc byte[Length];
        id = Base32.TryDecodeExactly(text.ToLowerInvariant(), bytes) ? new(bytes) : null;
        return id is not null;
    }

    public byte[] ToBytes() => Base32.Decode(text);

    public override string ToString() => text;
}
