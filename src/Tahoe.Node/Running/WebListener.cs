using System.Net;
using System.Net.Security;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.Extensions.Logging;
using Tahoe.Network.Listening;
using Tahoe.Node.Configuration;

namespace Tahoe.Node.Running;

/// <summary>Serves HTTP, plain or over TLS, on one endpoint.</summary>
/// <param name="LocalUrl">Its address for programs on this machine, with the real port where 0 was asked for.</param>
internal sealed record WebListener(WebApplication Host, string LocalUrl) : IAsyncDisposable
{
    /// <summary>Serves web.port.</summary>
    /// <exception cref="IOException">The port, key or certificate cannot be used.</exception>
    public static async Task<WebListener> StartAsync(NodeContext node, WebEndpoint endpoint, RequestDelegate handle, CancellationToken cancellation) =>
        await StartAsync(endpoint.Address, endpoint.LoadTls(node.Directory), handle, node.Logs, cancellation);

    public static Task<WebListener> StartAsync(IPEndPoint endpoint, RequestDelegate handle, ILoggerFactory logs, CancellationToken cancellation) =>
        StartAsync(endpoint, tls: null, handle, logs, cancellation);

    private static async Task<WebListener> StartAsync(
        IPEndPoint endpoint, SslServerAuthenticationOptions? tls, RequestDelegate handle, ILoggerFactory logs, CancellationToken cancellation)
    {
        ListenOptions? bound = null;
        var builder = KestrelHost.CreateBuilder(logs);
        builder.WebHost.ConfigureKestrel(kestrel =>
        {
            SetLimits(kestrel.Limits);
            kestrel.Listen(endpoint, listen =>
            {
                (bound = listen).Protocols = HttpProtocols.Http1;
                if (tls is not null)
                {
                    listen.UseHttps(new TlsHandshakeCallbackOptions { OnConnection = _ => ValueTask.FromResult(tls) });
                }
            });
        });
        var host = builder.Build();
        host.Run(handle);
        await KestrelHost.StartAsync(host, [endpoint], cancellation);

        var everywhere = endpoint.Address.Equals(IPAddress.Any) || endpoint.Address.Equals(IPAddress.IPv6Any);
        return new(host, $"{(tls is null ? "http" : "https")}://{new IPEndPoint(everywhere ? IPAddress.Loopback : endpoint.Address, bound!.IPEndPoint!.Port)}/");
    }

    public ValueTask DisposeAsync() => KestrelHost.StopAsync(Host);

    private static void SetLimits(KestrelServerLimits limits)
    {
        limits.MaxRequestBodySize = null;

        // An address may hold a literal directory, a private key or a deep path.
        limits.MaxRequestLineSize = 64 * 1024;

        // The other end may be a pipeline that pauses, such as `tar | tahoe put` or `tahoe get | less`.
        limits.MinRequestBodyDataRate = limits.MinResponseDataRate = new(bytesPerSecond: 1, gracePeriod: TimeSpan.FromHours(1));
    }
}
