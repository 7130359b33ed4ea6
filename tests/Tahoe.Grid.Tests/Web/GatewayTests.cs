using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;

namespace Tahoe.Grid.Tests.Web;

/// <summary>What depends on how the program is published and configured.</summary>
public class GatewayTests : GridTest
{
    [Fact]
    public async Task The_published_program_normalises_names_notices_cut_gzip_and_follows_its_settings()
    {
        var node = (await Grid.CreateClientAsync()).Configure("client", "mutable.format", "MDMF").Configure("node", "web.static", "site");
        Directory.CreateDirectory(node.PathOf("site"));
        await node.Write("site/a.txt", "static").UseServers(await Grid.StartServersAsync(1)).StartAsync();
        await node.ConnectedAsync(1);

        var root = Encoding.UTF8.GetString(await node.FetchAsync(HttpMethod.Post, "/uri?t=mkdir"));
        await node.FetchAsync(HttpMethod.Put, $"/uri/{root}/e%CC%81%E2%84%AB", new StringContent("x"));

        Assert.StartsWith("URI:DIR2-MDMF:", root);
        Assert.Equal("\u00e9\u00c5", Assert.Single((await node.JsonAsync($"/uri/{root}?t=json"))[1]!["children"]!.AsObject()).Key);
        Assert.Equal("static"u8.ToArray(), await node.FetchAsync(HttpMethod.Get, "/static/a.txt"));

        await node.FetchAsync(HttpMethod.Put, $"/uri/{root}/cut", new ByteArrayContent([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3]) { Headers = { ContentEncoding = { "gzip" } } });
        using var cut = await node.SendAsync(HttpMethod.Get, $"/uri/{root}/cut");
        Assert.Equal(HttpStatusCode.InternalServerError, cut.StatusCode);
    }

    [Fact]
    public async Task An_ssl_port_serves_its_certificate_or_says_what_is_wrong()
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        using var certificate = new CertificateRequest("CN=gateway", key, HashAlgorithmName.SHA256).CreateSelfSigned(DateTimeOffset.UnixEpoch, DateTimeOffset.UnixEpoch.AddYears(200));
        var node = (await Grid.CreateClientAsync()).Configure("node", "web.port", "ssl:0:interface=127.0.0.1:privateKey=key.pem:certKey=cert.pem");
        node.Write("cert.pem", certificate.ExportCertificatePem()).Write("key.pem", "not a key");
        Assert.Contains("web.port cannot be used", (await node.Program.RunAsync(["run", "--allow-stdin-close", node.Root])).Errors);

        await node.Write("key.pem", key.ExportPkcs8PrivateKeyPem()).StartAsync();
        using var http = new HttpClient(new SocketsHttpHandler
        {
            UseProxy = false,
            SslOptions = { RemoteCertificateValidationCallback = (_, shown, _, _) => shown!.GetCertHashString() == certificate.GetCertHashString() },
        });
        using var reply = await http.GetAsync(new Uri(node.WebAddress, "uri/URI:LIT:me"), Wait.Cancellation);

        Assert.Equal(("https", HttpStatusCode.OK), (node.WebAddress.Scheme, reply.StatusCode));
    }
}
