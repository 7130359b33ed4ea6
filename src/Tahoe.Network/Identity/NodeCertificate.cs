using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Tahoe.Core.Addresses;

namespace Tahoe.Network.Identity;

/// <summary>A node's self-signed certificate and its key, as in <c>private/node.pem</c>.</summary>
/// <remarks>Peers pin it and ignore its dates. It must never be replaced: write enablers derive from its tub id.</remarks>
public sealed class NodeCertificate
{
    private readonly Lazy<SslStreamCertificateContext> context;

    private NodeCertificate(X509Certificate2 certificate)
    {
        TubId = TubIdOf(certificate);
        Pin = PinOf(certificate);

        // Building a context reads the system's root certificates, which would slow every start.
        context = new(() => SslStreamCertificateContext.Create(certificate, null, offline: true));
    }

    public TubId TubId { get; }

    public KeyPin Pin { get; }

    /// <summary>What to present in a TLS handshake.</summary>
    public SslStreamCertificateContext Context => context.Value;

    /// <summary>Makes the text of a new <c>node.pem</c>, which Python Tahoe can load too. It holds the private key.</summary>
    public static string CreatePem(TimeProvider clock)
    {
        using var key = RSA.Create(2048);
        var request = new CertificateRequest("CN=newpb_thingy", key, HashAlgorithmName.SHA256, RSASignaturePadding.Pkcs1);
        var now = clock.GetUtcNow();
        using var certificate = request.CreateSelfSigned(now.AddDays(-1), now.AddYears(100));
        return $"{certificate.ExportCertificatePem()}\n{key.ExportPkcs8PrivateKeyPem()}\n";
    }

    /// <exception cref="FormatException">The text is not a certificate with its private key.</exception>
    public static NodeCertificate FromPem(string pem)
    {
        try
        {
            return new(X509Certificate2.CreateFromPem(pem, pem));
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException)
        {
            throw new FormatException("Expected a PEM certificate and its matching private key.", error);
        }
    }

    /// <summary>An identity for one connection, quick to make, that cannot be linked to this node.</summary>
    internal static NodeCertificate CreateThrowAway(TimeProvider clock)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var today = new DateTimeOffset(clock.GetUtcNow().Date, TimeSpan.Zero);
        return new(new CertificateRequest("CN=newpb_thingy", key, HashAlgorithmName.SHA256).CreateSelfSigned(today.AddDays(-1), today.AddYears(1)));
    }

    internal static TubId TubIdOf(X509Certificate2 certificate) => TubId.OfCertificate(certificate.RawDataMemory.Span);

    internal static KeyPin PinOf(X509Certificate2 certificate) => KeyPin.OfPublicKey(certificate.PublicKey.ExportSubjectPublicKeyInfo());
}
