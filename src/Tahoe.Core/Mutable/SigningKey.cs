using System.Formats.Asn1;
using System.Security.Cryptography;
using Tahoe.Core.Caps;
using Tahoe.Core.Ciphers;
using Tahoe.Core.Secrets;

namespace Tahoe.Core.Mutable;

/// <summary>The RSA key that signs a mutable file's versions, and from which its caps derive.</summary>
public sealed class SigningKey
{
    private const int Bits = 2048;

    private readonly RSA rsa;
    private readonly Secret writeKey;

    private SigningKey(RSA rsa, byte[] pkcs8)
    {
        (this.rsa, writeKey, PublicKey) = (rsa, MutableHashes.WriteKey(pkcs8), rsa.ExportSubjectPublicKeyInfo());
        AesCtr.Transform(writeKey, 0, pkcs8);
        Encrypted = pkcs8;
    }

    public ReadOnlyMemory<byte> PublicKey { get; }

    /// <summary>The private key as every share keeps it, under the write key.</summary>
    public ReadOnlyMemory<byte> Encrypted { get; }

    internal int SignatureLength => (rsa.KeySize + 7) / 8;

    /// <summary>Takes a tenth of a second or so.</summary>
    public static SigningKey Generate() => Canonical(RSA.Create(Bits));

    /// <summary>Reads PKCS #1 or PKCS #8. Both forms of one key give the same caps.</summary>
    /// <exception cref="FormatException">It is not a 2048-bit RSA private key.</exception>
    public static SigningKey FromDer(ReadOnlySpan<byte> der) =>
        Import(der) is { KeySize: Bits } rsa ? Canonical(rsa) : throw new FormatException($"A private key is a {Bits}-bit RSA key in DER form.");

    /// <returns>Null unless this is the key of <paramref name="cap"/>.</returns>
    public static SigningKey? Decrypt(MutableWriteCap cap, ReadOnlySpan<byte> encrypted)
    {
        var der = encrypted.ToArray();
        AesCtr.Transform(cap.WriteKey, 0, der);
        return MutableHashes.WriteKey(der) == cap.WriteKey && Import(der) is { } rsa && new SigningKey(rsa, der) is var key && key.Opens(cap) ? key : null;
    }

    public static bool Verify(ReadOnlySpan<byte> publicKey, MutableVersion version, ReadOnlySpan<byte> signature)
    {
        try
        {
            using var rsa = RSA.Create();
            rsa.ImportSubjectPublicKeyInfo(publicKey, out _);
            return rsa.VerifyData(version.Pack(), signature, HashAlgorithmName.SHA256, RSASignaturePadding.Pss);
        }
        catch (CryptographicException)
        {
            return false;
        }
    }

    /// <summary>The private key in PKCS #8. Whoever has it can write the file.</summary>
    public byte[] RevealDer()
    {
        var der = Encrypted.ToArray();
        AesCtr.Transform(writeKey, 0, der);
        return der;
    }

    public MutableWriteCap CapFor(MutableFormat format) => new(format, writeKey, MutableHashes.Fingerprint(PublicKey.Span));

    public bool Opens(MutableWriteCap cap) => cap.WriteKey == writeKey && cap.Fingerprint == MutableHashes.Fingerprint(PublicKey.Span);

    public byte[] Sign(MutableVersion version)
    {
        lock (rsa)
        {
            return rsa.SignData(version.Pack(), HashAlgorithmName.SHA256, RSASignaturePadding.Pss);
        }
    }

    // The write key is a hash of these bytes, so they are spelled out: PKCS #8 with no attributes, whatever the platform would export.
    private static SigningKey Canonical(RSA rsa)
    {
        var writer = new AsnWriter(AsnEncodingRules.DER);
        using (writer.PushSequence())
        {
            writer.WriteInteger(0);
            using (writer.PushSequence())
            {
                writer.WriteObjectIdentifier("1.2.840.113549.1.1.1");
                writer.WriteNull();
            }

            writer.WriteOctetString(rsa.ExportRSAPrivateKey());
        }

        return new(rsa, writer.Encode());
    }

    private static RSA? Import(ReadOnlySpan<byte> der)
    {
        var rsa = RSA.Create();
        try
        {
            // After the version number, PKCS #1 has the modulus and PKCS #8 an algorithm.
            var fields = new AsnReader(der.ToArray(), AsnEncodingRules.BER).ReadSequence();
            fields.ReadInteger();
            if (fields.PeekTag() == Asn1Tag.Integer)
            {
                rsa.ImportRSAPrivateKey(der, out _);
            }
            else
            {
                rsa.ImportPkcs8PrivateKey(der, out _);
            }

            return rsa;
        }
        catch (Exception error) when (error is CryptographicException or AsnContentException)
        {
            rsa.Dispose();
            return null;
        }
    }
}
