using System.Buffers.Text;
using System.Diagnostics.CodeAnalysis;
using System.Security.Cryptography;

namespace Tahoe.Core.Addresses;

/// <summary>A node's name in NURLs: the SHA-256 of its certificate's SubjectPublicKeyInfo.</summary>
public sealed record KeyPin
{
    private readonly string text;

    private KeyPin(ReadOnlySpan<byte> hash) => text = Base64Url.EncodeToString(hash);

    public static KeyPin OfPublicKey(ReadOnlySpan<byte> subjectPublicKeyInfo) => new(SHA256.HashData(subjectPublicKeyInfo));

    public static bool TryParse(string text, [NotNullWhen(true)] out KeyPin? pin)
    {
        pin = Base64Url.IsValid(text, out var length) && length == SHA256.HashSizeInBytes ? new(Base64Url.DecodeFromChars(text)) : null;
        return pin is not null;
    }

    public override string ToString() => text;
}
