using System.Net.Security;
using Microsoft.Extensions.Logging;
using Tahoe.Core.Addresses;
using Tahoe.Foolscap.Calls;
using Tahoe.Foolscap.Negotiation;
using Tahoe.Network.Connections;
using Tahoe.Network.Identity;

namespace Tahoe.Foolscap.Tubs;

/// <summary>Connects to the tubs that FURLs name.</summary>
public sealed class FoolscapDialer(IDialer dialer, FoolscapOptions options, TimeProvider clock, ILoggerFactory logs)
{
    private const int MaxHints = 16;

    private readonly ILogger log = logs.CreateLogger<FoolscapDialer>();

    internal TimeProvider Clock => clock;

    internal bool CanReach(Furl furl) => furl.Hints.Any(dialer.Supports);

    /// <param name="identity">Null shows a throw-away one. A Python tub keeps only one connection for each tub id.</param>
    /// <param name="unlessThisProgram">Gives null, before the cost of TLS, if the peer says that it is this program.</param>
    /// <exception cref="IOException">The peer could not be reached, or is someone else.</exception>
    internal async Task<Connection?> ConnectAsync(Furl furl, NodeCertificate? identity, bool unlessThisProgram, CancellationToken cancellation)
    {
        using var deadline = new Deadline(Handshake.Limit, clock, cancellation);
        var own = new Lazy<NodeCertificate>(() => identity ?? NodeCertificate.CreateThrowAway(clock));
        var hints = furl.Hints.Where(dialer.Supports).Take(MaxHints).ToList();
        SslStream? tls = null;
        try
        {
            // Only the winner negotiates, because the peer would drop one connection for the other.
            (tls, var address) = await Race.FirstAsync(hints, SecureAsync, late => late.Tls?.Dispose(), clock, deadline.Token);
            return tls is null ? null : new(await new Handshake(own.Value.TubId).RunAsync(tls, address, null, deadline.Token), null, null, options, clock, log);
        }
        catch (Exception error)
        {
            tls?.Dispose();
            if (error is OperationCanceledException && !cancellation.IsCancellationRequested)
            {
                throw new IOException("no answer in time", error);
            }

            throw;
        }

        async Task<(SslStream? Tls, string Address)> SecureAsync(ConnectionHint hint, CancellationToken decided)
        {
            var stream = await dialer.ConnectAsync(hint, decided);
            SslStream? secured = null;
            try
            {
                if (!await TlsUpgrade.RequestAsync(stream, furl.TubId, hint, decided) || !unlessThisProgram)
                {
                    secured = await new PinnedTls(dialer, certificate => NodeCertificate.TubIdOf(certificate) == furl.TubId, new("foolscap"), own.Value).SecureAsync(stream, decided);
                }

                return (secured, $"{hint}");
            }
            finally
            {
                await (secured is null ? stream.DisposeAsync() : default);
            }
        }
    }
}
