using System.IO.Pipelines;
using System.Security.Authentication;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.Extensions.Logging;
using Tahoe.Core.Addresses;
using Tahoe.Core.Shares;
using Tahoe.Foolscap.Banana;
using Tahoe.Foolscap.Calls;
using Tahoe.Foolscap.Introducer;
using Tahoe.Foolscap.Negotiation;
using Tahoe.Foolscap.Storage;
using Tahoe.Network.Connections;
using Tahoe.Network.Identity;
using Tahoe.Network.Introducer;
using Tahoe.Network.Listening;

namespace Tahoe.Foolscap.Tubs;

/// <summary>Serves Foolscap on <c>tub.port</c>: give <see cref="ServeAsync"/> to <see cref="TubListenerOptions.OtherProtocol"/>.</summary>
public sealed partial class FoolscapListener(NodeCertificate certificate, FoolscapOptions options, TimeProvider clock, ILoggerFactory logs) : IDisposable
{
    private readonly ILogger log = logs.CreateLogger<FoolscapListener>();
    private readonly Handshake handshake = new(certificate.TubId);
    private readonly CallerTable callers = new(clock);
    private readonly MessageBudget budget = new(StorageService.MaxCallBytes, clock);
    private readonly List<Func<Swissnum, LocalObject?>> services = [];

    /// <param name="open">Gives the storage that a swissnum opens, or null to refuse it. It is asked on every call.</param>
    public void OfferStorage(Func<Swissnum, IStorageServer?> open) =>
        Offer(swissnum => open(swissnum) is null ? null : new StorageService(() => open(swissnum)));

    public void OfferIntroducer(AnnouncementBoard board, Swissnum swissnum) =>
        Offer(shown => shown == swissnum ? new BoardService(board, log) : null);

    public async Task ServeAsync(ConnectionContext socket)
    {
        var address = $"{socket.RemoteEndPoint}";
        using var hangUp = CancellationTokenSource.CreateLinkedTokenSource(
            socket.Features.Get<IConnectionLifetimeNotificationFeature>()?.ConnectionClosedRequested ?? default);
        var plain = new TransportStream(socket.Transport);
        var tls = new BatchingTlsStream(plain);
        TubId? admitted = null;
        try
        {
            Peer peer;
            using (var deadline = new Deadline(Handshake.Limit, clock, hangUp.Token))
            {
                await TlsUpgrade.GrantAsync(plain, certificate.TubId, deadline.Token);
                await tls.AuthenticateAsServerAsync(TubListener.Tls(certificate), deadline.Token);
                peer = await handshake.RunAsync(tls, address, (caller, offer, decides) => callers.Admit(admitted = caller, offer, decides, hangUp), deadline.Token);
            }

            await using var connection = new Connection(peer, Open, budget, options, clock, log);
            await connection.Ended.WaitAsync(hangUp.Token);
        }
        catch (Exception error) when (error is IOException or AuthenticationException or OperationCanceledException)
        {
            LogEnded(log, address, error.Message);
        }
        finally
        {
            if (admitted is not null)
            {
                callers.Remove(admitted, hangUp);
            }

            await tls.DisposeAsync();
            await CloseAsync(socket);
        }
    }

    public void Dispose() => budget.Dispose();

    internal void Offer(Func<Swissnum, LocalObject?> service) => services.Add(service);

    private LocalObject? Open(Swissnum swissnum) => services.Select(service => service(swissnum)).FirstOrDefault(found => found is not null);

    // Last words get a moment to leave. Kestrel alone would wait for ever on a peer that does not read them.
    private async Task CloseAsync(ConnectionContext socket)
    {
        await socket.Transport.Output.CompleteAsync();
        await Task.Delay(TimeSpan.FromSeconds(1), clock, socket.ConnectionClosed).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        socket.Abort();
    }

    [LoggerMessage(LogLevel.Debug, "The Foolscap connection from {Address} ended: {Reason}")]
    private static partial void LogEnded(ILogger log, string address, string reason);

    private sealed class TransportStream(IDuplexPipe transport) : AsyncStream
    {
        private readonly Stream input = transport.Input.AsStream(leaveOpen: true);

        public override bool CanWrite => true;

        public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default) => input.ReadAsync(buffer, cancellationToken);

        public override async ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
        {
            if ((await transport.Output.WriteAsync(buffer, cancellationToken)).IsCompleted)
            {
                throw new IOException("the peer closed the connection");
            }
        }
    }
}
