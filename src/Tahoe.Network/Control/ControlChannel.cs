using System.Net.Security;
using Grpc.Core;
using Grpc.Core.Interceptors;
using Grpc.Net.Client;
using Tahoe.Core.Addresses;
using Tahoe.Network.Connections;
using Tahoe.Network.Identity;

namespace Tahoe.Network.Control;

/// <summary>Calls the gRPC service that a FURL names: races its hints, pins its tub id and sends its swissnum.</summary>
/// <remarks>It connects at the first call, and again at the first call after a loss.</remarks>
internal sealed class ControlChannel : IDisposable
{
    internal static readonly TimeSpan PingInterval = TimeSpan.FromSeconds(30);
    internal static readonly TimeSpan PingLimit = TimeSpan.FromSeconds(30);
    private const int MaxHints = 16;

    private readonly GrpcChannel channel;

    /// <param name="identity">Proves this node's tub id to the service, if given.</param>
    public ControlChannel(Furl furl, IDialer dialer, TimeProvider clock, NodeCertificate? identity = null)
    {
        var tls = new PinnedTls(dialer, certificate => NodeCertificate.TubIdOf(certificate) == furl.TubId, SslApplicationProtocol.Http2, identity);
        var handler = PinnedTls.CreateHandler(async cancellation =>
        {
            (var stream, Hint) = await Race.FirstAsync(
                [.. furl.Hints.Where(dialer.Supports).Take(MaxHints)],
                async (ConnectionHint hint, CancellationToken decided) => (Stream: await tls.ConnectAsync(hint, decided), hint),
                late => late.Stream.Dispose(),
                clock,
                cancellation);
            return stream;
        });
        handler.KeepAlivePingDelay = PingInterval;
        handler.KeepAlivePingTimeout = PingLimit;
        channel = GrpcChannel.ForAddress(
            $"https://{furl.TubId}", new() { HttpHandler = handler, DisposeHttpClient = true, MaxReceiveMessageSize = ControlService.MaxMessageBytes });
        var authorization = SwissnumHeader.Format(furl.Swissnum);
        Invoker = channel.Intercept(headers => [.. headers, new("authorization", authorization)]);
    }

    /// <summary>What a generated client is built on.</summary>
    public CallInvoker Invoker { get; }

    /// <summary>The hint that gave the latest connection.</summary>
    public ConnectionHint? Hint { get; private set; }

    /// <summary>Says in a few words why a call failed.</summary>
    public static string Explain(RpcException error) => error.StatusCode switch
    {
        StatusCode.Unauthenticated => "it does not accept the FURL's swissnum",
        StatusCode.Unimplemented => "it does not offer this service",
        StatusCode.DeadlineExceeded => "no answer",
        _ => PeerText.Tame((error.Status.DebugException?.InnerException ?? error.Status.DebugException)?.Message ?? error.Status.Detail),
    };

    public void Dispose() => channel.Dispose();
}
