using System.Net.Security;
using Tahoe.Network.Connections;
using Tahoe.Network.Tests.Rig;

namespace Tahoe.Network.Tests.HttpStorage;

public sealed class BadRequestTests(RealServer server) : IClassFixture<RealServer>
{
    private const string Key = "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA=";
    private const string Upload = "X-Tahoe-Authorization: upload-secret dQ==\r\n";
    private const string Leases = $"X-Tahoe-Authorization: lease-renew-secret {Key}, lease-cancel-secret {Key}\r\n";
    private const string Enabler = $"X-Tahoe-Authorization: write-enabler {Key}\r\n";
    private const string Chunked = "Transfer-Encoding: chunked\r\n";

    [Theory]
    [InlineData(200, "GET version", "Accept: text/html, */*;q=0.1\r\n")]
    [InlineData(406, "GET version", "Accept: application/json\r\n")]
    [InlineData(405, "DELETE immutable/$/0", "")]
    [InlineData(405, "PATCH mutable/$/0", "")]
    [InlineData(404, "GET immutable/short/0", "")]
    [InlineData(404, "GET immutable/$/256", "")]
    [InlineData(404, "GET immutable/$/0/0/0/0", "")]
    [InlineData(200, "GET immutable/$/0", "")]
    [InlineData(206, "GET immutable/$/0", "Range: bytes=1-\r\n")]
    [InlineData(206, "GET immutable/$/0", "Range: bytes=0-9223372036854775807\r\n")]
    [InlineData(416, "GET immutable/$/0", "Range: bytes=-1\r\n")]
    [InlineData(416, "GET immutable/$/0", "Range: bytes=0-0,2-2\r\n")]
    [InlineData(416, "GET immutable/$/0", "Range: bytes=2-1\r\n")]
    [InlineData(204, "PUT lease/$", Leases)]
    [InlineData(400, "PUT lease/$", "")]
    [InlineData(400, "PUT lease/$", Leases + Upload)]
    [InlineData(400, "PUT lease/$", Leases + "X-Tahoe-Authorization: lease-renew-secret dQ==\r\n")]
    [InlineData(400, "PUT immutable/$/0/abort", "X-Tahoe-Authorization: upload-secret !!\r\n")]
    [InlineData(416, "PATCH immutable/$/0", Upload)]
    [InlineData(400, "PATCH immutable/$/0", Upload + "Content-Range: bytes 0-1/*\r\nContent-Length: 1\r\n", "a")]
    [InlineData(400, "PATCH immutable/$/0", Upload + "Content-Range: bytes 0-1/*\r\n" + Chunked, "1\r\na\r\n0\r\n\r\n")]
    [InlineData(400, "PATCH immutable/$/0", Upload + "Content-Range: bytes 0-1/*\r\n" + Chunked, "3\r\nabc\r\n0\r\n\r\n")]
    [InlineData(400, "POST immutable/$", Leases + Upload + "Content-Length: 1\r\n", "a")]
    [InlineData(400, "POST immutable/$", Leases + Upload + Chunked, "1\r\na\r\n0\r\n\r\n")]
    [InlineData(415, "POST immutable/$", Leases + Upload + "Content-Type: text/plain\r\nContent-Length: 0\r\n")]
    [InlineData(413, "POST immutable/$", Leases + Upload + "Content-Length: 70000\r\n")]
    [InlineData(413, "POST mutable/$/read-test-write", Leases + Enabler + "Content-Length: 9000000000\r\n")]
    public async Task A_request_gets_its_status(int status, string route, string headers, string body = "")
    {
        var share = await server.Core.StoreAsync([1, 2, 3]);
        var target = route.Replace(" ", " /storage/v1/", StringComparison.Ordinal).Replace("$", share.Index.ToString(), StringComparison.Ordinal);
        await using var tls = await new PinnedTls(new TcpDialer(), _ => true, SslApplicationProtocol.Http11).ConnectAsync(HintOf(server.Port), Cancellation);

        await tls.WriteAsync(
            System.Text.Encoding.ASCII.GetBytes($"{target} HTTP/1.1\r\nHost: x\r\nAuthorization: {SwissnumHeader.Format(server.Nurl.Swissnum)}\r\n{headers}\r\n{body}"),
            Cancellation);

        using var reader = new StreamReader(tls);
        Assert.StartsWith($"HTTP/1.1 {status} ", await reader.ReadLineAsync(Cancellation));
    }
}
