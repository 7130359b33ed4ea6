using System.Security.Cryptography;
using NSec.Cryptography;
using Tahoe.Core.Secrets;
using Tahoe.Core.Text;

namespace Tahoe.Core.Announcements;

/// <summary>An Ed25519 signing key, as in <c>private/node.privkey</c>. Only <see cref="Reveal"/> shows it.</summary>
public sealed class NodeKey
{
    private const string Prefix = "priv-v0-";
    private const int SeedLength = 32;

    private readonly Secret seed;

    private NodeKey(ReadOnlySpan<byte> seed)
    {
        this.seed = new(seed);
        using var key = Import();
        PublicKey = new(key.PublicKey.Export(KeyBlobFormat.RawPublicKey));
    }

    public NodePublicKey PublicKey { get; }

    public static NodeKey Create() => new(RandomNumberGenerator.GetBytes(SeedLength));

    public static NodeKey Parse(string text)
    {
        var trimmed = text.AsSpan().Trim();
        Span<byte> seed = stackalloc byte[SeedLength];
        return trimmed.StartsWith(Prefix) && Base32.TryDecodeExactly(trimmed[Prefix.Length..], seed)
            ? new(seed)
            : throw new FormatException($"A private key is {Prefix} and 52 base32 characters.");
    }

    public byte[] Sign(ReadOnlySpan<byte> message)
    {
        using var key = Import();
        return SignatureAlgorithm.Ed25519.Sign(key, message);
    }

    public string Reveal() => Prefix + Base32.Encode(seed.Bytes);

    public override string ToString() => seed.ToString();

    private Key Import() => Key.Import(SignatureAlgorithm.Ed25519, seed.Bytes, KeyBlobFormat.RawPrivateKey);
}
