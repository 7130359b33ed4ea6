using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Cryptography.X509Certificates;
using System.Text;

namespace Tahoe.Grid.Tests.Limits;

/// <summary>Requests that no client library would send, to a node of the test's own.</summary>
internal static class RawRequests
{
    public static async Task<Stream> DialAsync(int port)
    {
        var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        await socket.ConnectAsync(IPAddress.Loopback, port, Wait.Cancellation);
        return new NetworkStream(socket, ownsSocket: true);
    }

    public static int TubPort(this TestNode server) => server.StorageNurl().Endpoint.Port;

    [SuppressMessage("Security", "CA5359", Justification = "The test has just started this server.")]
    public static async Task<Stream> DialTlsAsync(this TestNode server)
    {
        var tls = new SslStream(await DialAsync(server.TubPort()));
        var offline = new X509ChainPolicy { TrustMode = X509ChainTrustMode.CustomRootTrust };
        await tls.AuthenticateAsClientAsync(new() { RemoteCertificateValidationCallback = (_, _, _, _) => true, CertificateChainPolicy = offline }, Wait.Cancellation);
        return tls;
    }

    /// <summary>The head of a request to the storage protocol, with the secrets that its route takes.</summary>
    public static string StorageHead(this TestNode server, string method, string path, long length, string more = "")
    {
        string[] secrets = method == "GET" ? []
            : method == "PATCH" ? ["upload-secret"]
            : ["lease-renew-secret", "lease-cancel-secret", path.StartsWith("mutable", StringComparison.Ordinal) ? "write-enabler" : "upload-secret"];
        return $"{method} /storage/v1/{path} HTTP/1.1\r\nHost: server\r\nContent-Length: {length}\r\n{more}"
            + $"Authorization: Tahoe-LAFS {Convert.ToBase64String(Encoding.ASCII.GetBytes(server.StorageNurl().Swissnum.Reveal()))}\r\n"
            + string.Concat(secrets.Select(name => $"X-Tahoe-Authorization: {name} {Convert.ToBase64String(new byte[32])}\r\n")) + "\r\n";
    }

    /// <param name="text">Each character stands for one byte.</param>
    public static async Task<Stream> SendAsync(this Stream connection, string text)
    {
        await connection.WriteAsync(Encoding.Latin1.GetBytes(text), Wait.Cancellation);
        return connection;
    }

    /// <summary>Sends a request, or just the start of one, and hangs up once it has the status.</summary>
    public static async Task<int> StatusAsync(this Stream connection, string request)
    {
        using var reply = new StreamReader(await connection.SendAsync(request));
        var line = await reply.ReadLineAsync(Wait.Cancellation).AsTask().WaitAsync(Wait.Limit, Wait.Cancellation);
        return int.Parse(line!.Split(' ')[1], CultureInfo.InvariantCulture);
    }
}
