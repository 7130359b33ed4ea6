using System.Net;
using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Tahoe.Node.Directories;

namespace Tahoe.Node.Configuration;

/// <summary>A listen endpoint that may ask for TLS: <c>ssl:3456:privateKey=key.pem:certKey=cert.pem</c>.</summary>
/// <param name="KeyFile">Null for plain HTTP.</param>
/// <param name="CertificateFile">Null if the key's file holds the certificate too.</param>
internal sealed record WebEndpoint(IPEndPoint Address, string? KeyFile = null, string? CertificateFile = null, string? ChainFile = null)
{
    private static readonly string[] TlsArguments = ["privateKey", "certKey", "extraCertChain"];

    public static WebEndpoint Parse(string text)
    {
        var fields = ListenEndpoint.Split(text);
        if (!fields[0].Equals("ssl", StringComparison.OrdinalIgnoreCase))
        {
            return new(ListenEndpoint.Parse(fields));
        }

        var arguments = fields[1..].ToLookup(field => Array.Find(TlsArguments, name => field.StartsWith(name + "=", StringComparison.Ordinal)));
        string? FileFor(string name) => arguments[name].LastOrDefault()?[(name.Length + 1)..];
        return new(ListenEndpoint.Parse(["tcp", .. arguments[null]]), FileFor("privateKey") ?? "server.pem", FileFor("certKey"), FileFor("extraCertChain"));
    }

    /// <exception cref="IOException">A file is missing, or is not what it should be.</exception>
    public SslServerAuthenticationOptions? LoadTls(NodeDirectory directory)
    {
        if (KeyFile is null)
        {
            return null;
        }

        var (key, certificate) = (directory.PathOf(KeyFile), directory.PathOf(CertificateFile ?? KeyFile));
        try
        {
            var chain = new X509Certificate2Collection();
            chain.ImportFromPemFile(ChainFile is null ? certificate : directory.PathOf(ChainFile));
            return new() { ServerCertificateContext = SslStreamCertificateContext.Create(X509Certificate2.CreateFromPemFile(certificate, key), chain, offline: true) };
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException or UnauthorizedAccessException)
        {
            throw new IOException($"{key} and {certificate} must hold an unencrypted key and its certificate, in PEM. {error.Message}", error);
        }
    }
}
