using System.Diagnostics.CodeAnalysis;
using System.Net;
using System.Net.Security;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Tahoe.Network.Connections;
using Tahoe.Network.Control;
using Tahoe.Network.HttpStorage;
using Tahoe.Network.Identity;

namespace Tahoe.Network.Listening;

/// <summary>Serves <c>tub.port</c>: the HTTP storage protocol and gRPC, over TLS with the node's certificate.</summary>
public sealed class TubListener : IAsyncDisposable
{
    private const byte TlsHandshakeRecord = 22;
    private static readonly TimeSpan HandshakeLimit = TimeSpan.FromSeconds(30);

    private readonly WebApplication host;

    private TubListener(WebApplication host, IReadOnlyList<IPEndPoint> endpoints) => (this.host, Endpoints) = (host, endpoints);

    /// <summary>The addresses in use, with the real port where 0 was asked for.</summary>
    public IReadOnlyList<IPEndPoint> Endpoints { get; }

    /// <exception cref="IOException">An address is taken, or cannot be used.</exception>
    public static async Task<TubListener> StartAsync(TubListenerOptions options, TimeProvider clock, ILoggerFactory logs, CancellationToken cancellation)
    {
        if (options.Endpoints.Count == 0)
        {
            // Kestrel would pick a port of its own, without TLS.
            throw new ArgumentException("A listener needs an endpoint.", nameof(options));
        }

        var bound = new List<ListenOptions>();
        var builder = KestrelHost.CreateBuilder(logs);
        builder.WebHost.ConfigureKestrel(kestrel =>
        {
            SetLimits(kestrel.Limits);
            foreach (var endpoint in options.Endpoints)
            {
                kestrel.Listen(endpoint, listen =>
                {
                    bound.Add(listen);
                    listen.Protocols = HttpProtocols.Http1AndHttp2;
                    listen.Use(tls => connection => SortAsync(connection, tls, options.OtherProtocol, clock));
                    listen.UseHttps(new TlsHandshakeCallbackOptions { HandshakeTimeout = HandshakeLimit, OnConnection = _ => new(Tls(options.Certificate)) });
                });
            }
        });
        ControlService.Register(options.Services, builder.Services);
        if (options.Storage is { } storage)
        {
            builder.Services.AddSingleton(_ => new HttpStorageEndpoint(storage, clock, logs.CreateLogger<HttpStorageEndpoint>()));
        }

        var host = builder.Build();
        if (host.Services.GetService<HttpStorageEndpoint>() is { } http)
        {
            host.Use(next => context => HttpStorageEndpoint.Claims(context.Request) ? http.HandleAsync(context) : next(context));
        }

        foreach (var services in options.OnDemand)
        {
            services.Map(host);
        }

        ControlService.Map(options.Services, host);
        await KestrelHost.StartAsync(host, options.Endpoints, cancellation);
        return new(host, [.. bound.Select(listen => listen.IPEndPoint!)]);
    }

    public ValueTask DisposeAsync() => KestrelHost.StopAsync(host);

    private static void SetLimits(KestrelServerLimits limits)
    {
        // Each route has a limit of its own.
        limits.MaxRequestBodySize = null;
        limits.MinRequestBodyDataRate = limits.MinResponseDataRate = new(bytesPerSecond: 240, gracePeriod: TimeSpan.FromMinutes(2));

        // Python Tahoe keeps idle connections for four minutes, and does not repeat a write that meets a closed one.
        limits.KeepAliveTimeout = TimeSpan.FromMinutes(10);
        limits.Http2.KeepAlivePingDelay = ControlChannel.PingInterval;
        limits.Http2.KeepAlivePingTimeout = ControlChannel.PingLimit;
    }

    [SuppressMessage("Security", "CA5359", Justification = "A caller's certificate is optional and grants nothing: it only proves a tub id.")]
    internal static SslServerAuthenticationOptions Tls(NodeCertificate certificate) => new()
    {
        ServerCertificateContext = certificate.Context,
        EnabledSslProtocols = PinnedTls.Versions,
        ClientCertificateRequired = true,
        RemoteCertificateValidationCallback = (_, _, _, _) => true,
        CertificateChainPolicy = PinnedTls.OfflineChainPolicy(),
        AllowTlsResume = false,
    };

    private static async Task SortAsync(ConnectionContext connection, ConnectionDelegate tls, ConnectionDelegate? other, TimeProvider clock)
    {
        ConnectionDelegate? protocol;
        try
        {
            using var deadline = new Deadline(HandshakeLimit, clock, CancellationToken.None);
            var first = (await connection.Transport.Input.ReadAsync(deadline.Token)).Buffer;
            protocol = first.IsEmpty ? null : first.FirstSpan[0] == TlsHandshakeRecord ? tls : ConnectionGate.IsSurplus(connection.Features) ? null : other;
            connection.Transport.Input.AdvanceTo(first.Start);
        }
        catch (Exception error) when (error is OperationCanceledException or IOException)
        {
            return;
        }

        if (protocol == tls)
        {
            connection.Transport = new RecordBatcher(connection.Transport);
        }

        await (protocol?.Invoke(connection) ?? Task.CompletedTask);
    }
}
