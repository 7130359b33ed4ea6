using System.Diagnostics.CodeAnalysis;
using NSec.Cryptography;
using Tahoe.Core.Text;

namespace Tahoe.Core.Announcements;

/// <summary>An Ed25519 verifying key. It prints as in <c>node.pubkey</c>: <c>pub-v0-</c> and base32.</summary>
public sealed record NodePublicKey
{
    internal const string VersionPrefix = "v0-";
    private const string Prefix = "pub-";

    internal NodePublicKey(ReadOnlySpan<byte> bytes) => ServerId = VersionPrefix + Base32.Encode(bytes);

    /// <summary>The form that names a server: <c>v0-</c> and base32.</summary>
    public string ServerId { get; }

    public static NodePublicKey Parse(string text) =>
        text.Trim() is var trimmed && trimmed.StartsWith(Prefix, StringComparison.Ordinal) && TryFromServerId(trimmed[Prefix.Length..], out var key)
            ? key
            : throw new FormatException("A public key is pub-v0- and 52 base32 characters.");

    public static bool TryFromServerId(string serverId, [NotNullWhen(true)] out NodePublicKey? key)
    {
        Span<byte> bytes = stackalloc byte[32];
        key = TryDecodeVersioned(serverId, bytes) ? new(bytes) : null;
        return key is not null;
    }

    public byte[] ToBytes() => Base32.Decode(ServerId.AsSpan(VersionPrefix.Length));

    public bool Verify(ReadOnlySpan<byte> message, ReadOnlySpan<byte> signature) =>
        PublicKey.TryImport(SignatureAlgorithm.Ed25519, ToBytes(), KeyBlobFormat.RawPublicKey, out var key)
        && SignatureAlgorithm.Ed25519.Verify(key!, message, signature);

    public override string ToString() => Prefix + ServerId;

    internal static bool TryDecodeVersioned(string text, Span<byte> bytes) =>
        text.StartsWith(VersionPrefix, StringComparison.Ordinal) && Base32.TryDecodeExactly(text.AsSpan(VersionPrefix.Length), bytes);
}
