using System.Net.Security;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;
using Tahoe.Core.Addresses;
using Tahoe.Network.Identity;

namespace Tahoe.Network.Connections;

/// <summary>TLS to a peer that is known by its key. Names, dates and authorities play no part.</summary>
/// <param name="Identity">Shown to the peer, if given.</param>
internal sealed record PinnedTls(IDialer Dialer, Func<X509Certificate2, bool> IsExpected, SslApplicationProtocol Protocol, NodeCertificate? Identity = null)
{
    public const SslProtocols Versions = SslProtocols.Tls12 | SslProtocols.Tls13;

    private static readonly CipherSuitesPolicy? FastestFirst = !OperatingSystem.IsLinux() ? null : new(
    [
        TlsCipherSuite.TLS_AES_128_GCM_SHA256,
        TlsCipherSuite.TLS_AES_256_GCM_SHA384,
        TlsCipherSuite.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256,
        TlsCipherSuite.TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384,
        TlsCipherSuite.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256,
        TlsCipherSuite.TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384,
    ]);

    /// <summary>Keeps a stranger's certificate from making this node fetch the addresses written in it.</summary>
    public static X509ChainPolicy OfflineChainPolicy() => new()
    {
        DisableCertificateDownloads = true,
        RevocationMode = X509RevocationMode.NoCheck,
        TrustMode = X509ChainTrustMode.CustomRootTrust,
    };

    /// <summary>An HTTP handler whose only way out is <paramref name="connect"/>.</summary>
    public static SocketsHttpHandler CreateHandler(Func<CancellationToken, Task<Stream>> connect) => new()
    {
        ConnectCallback = async (_, cancellation) => await connect(cancellation),
        ConnectTimeout = TimeSpan.FromSeconds(30),
        UseProxy = false,
        UseCookies = false,
        AllowAutoRedirect = false,
        ActivityHeadersPropagator = null,
        MaxResponseHeadersLength = 16,
    };

    /// <exception cref="IOException">The peer could not be reached, or is someone else.</exception>
    public async Task<Stream> ConnectAsync(ConnectionHint hint, CancellationToken cancellation) => await SecureAsync(await Dialer.ConnectAsync(hint, cancellation), cancellation);

    /// <summary>Starts TLS on a stream that is already open, and owns it from then on.</summary>
    public async Task<SslStream> SecureAsync(Stream plain, CancellationToken cancellation)
    {
        var stream = new BatchingTlsStream(plain);
        var impostor = false;
        try
        {
            await stream.AuthenticateAsClientAsync(
                new SslClientAuthenticationOptions
                {
                    TargetHost = "",
                    EnabledSslProtocols = Versions,
                    CipherSuitesPolicy = FastestFirst,
                    ApplicationProtocols = [Protocol],
                    AllowTlsResume = false,
                    AllowRenegotiation = false,
                    ClientCertificateContext = Identity?.Context,
                    CertificateChainPolicy = OfflineChainPolicy(),
                    RemoteCertificateValidationCallback = (_, certificate, _, _) =>
                    {
                        impostor = certificate is not X509Certificate2 presented || !IsExpected(presented);
                        return !impostor;
                    },
                },
                cancellation);
            return stream;
        }
        catch (Exception error)
        {
            await stream.DisposeAsync();
            if (error is AuthenticationException)
            {
                throw new IOException(impostor ? "its certificate is not the one that its address names" : "the TLS handshake failed", error);
            }

            throw;
        }
    }
}
