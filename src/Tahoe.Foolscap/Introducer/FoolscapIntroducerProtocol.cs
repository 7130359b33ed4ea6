using Microsoft.Extensions.Logging;
using Tahoe.Core;
using Tahoe.Core.Announcements;
using Tahoe.Foolscap.Banana;
using Tahoe.Foolscap.Calls;
using Tahoe.Foolscap.Tubs;
using Tahoe.Network.Introducer;

namespace Tahoe.Foolscap.Introducer;

/// <summary>Talks to Python Tahoe's introducers, and recognises this program's by the first thing that they say.</summary>
public sealed partial class FoolscapIntroducerProtocol(FoolscapDialer dialer, ILoggerFactory logs) : IIntroducerProtocol
{
    /// <summary>Python Tahoe sends its whole backlog in one call.</summary>
    private const int MaxBacklogBytes = 32 << 20;

    private static readonly TimeSpan CheckInterval = TimeSpan.FromMinutes(1);

    private readonly ILogger log = logs.CreateLogger<FoolscapIntroducerProtocol>();

    public async Task<IIntroducerSession?> ConnectAsync(IntroducerClientOptions options, AnnouncementInbox inbox, CancellationToken cancellation)
    {
        if (await dialer.ConnectAsync(options.Furl, options.Identity, unlessThisProgram: true, cancellation) is not { } connection)
        {
            return null;
        }

        try
        {
            connection.Trust(MaxBacklogBytes);
            var session = new Session(connection, await connection.LookUpAsync(options.Furl.Swissnum, cancellation), dialer.Clock);
            await session.CheckVersionAsync(cancellation);
            await session.SubscribeAsync(new Listener(inbox, options.Name, log), inbox.Services, options.Nickname, cancellation);
            return session;
        }
        catch (Exception error)
        {
            await connection.DisposeAsync();
            if (error is CallFailedException { Type: CallFailedException.UnknownName })
            {
                throw new IOException("it does not accept the FURL's swissnum");
            }

            throw;
        }
    }

    [LoggerMessage(LogLevel.Warning, "Refused {Count} unsigned announcements from introducer {Name}")]
    private static partial void LogUnsigned(ILogger log, int count, string name);

    private sealed class Session(Connection connection, RemoteObject introducer, TimeProvider clock) : IIntroducerSession
    {
        private readonly LocalObject canary = new();

        public Task<object> CheckVersionAsync(CancellationToken cancellation) => connection.CallAsync(
            introducer,
            "get_version",
            [],
            version => version.Field(IntroducerWire.Protocol) ?? throw new IOException("it is not an introducer of version 2"),
            cancellation);

        public async Task SubscribeAsync(Listener listener, IEnumerable<string> services, string nickname, CancellationToken cancellation)
        {
            var about = Group.Fields(
                ("version", 0), ("nickname", nickname), ("app-versions", Group.List<string>([])), ("my-version", Product.FullVersion), ("oldest-supported", "1.0.0"));
            foreach (var service in services)
            {
                await connection.CallAsync(introducer, "subscribe_v2", [listener, service.ToBytes(), about], cancellation);
            }
        }

        public async Task<string> PublishAsync(SignedAnnouncement announcement, CancellationToken cancellation)
        {
            try
            {
                await connection.CallAsync(introducer, "publish_v2", [IntroducerWire.Describe(announcement), canary], cancellation);
                return "";
            }
            catch (CallFailedException refusal)
            {
                return refusal.Message;
            }
        }

        // An introducer whose host has restarted never says so. A question now and then finds out.
        public async Task ListenAsync(Action heard, CancellationToken cancellation)
        {
            while (true)
            {
                heard();
                try
                {
                    throw new IOException(await connection.Ended.WaitAsync(CheckInterval, clock, cancellation));
                }
                catch (TimeoutException)
                {
                    await CheckVersionAsync(cancellation);
                }
            }
        }

        public ValueTask DisposeAsync() => connection.DisposeAsync();

        public override string ToString() => $"{connection.Peer.Address} via Foolscap";
    }

    private sealed class Listener(AnnouncementInbox inbox, string name, ILogger log) : LocalObject("RIIntroducerSubscriberClient_v2.tahoe.allmydata.com")
    {
        public override Task<object?> InvokeAsync(Call call, CancellationToken cancellation)
        {
            var batch = call.Method == "announce_v2" ? call[0, "announcements"].AsItems().Select(IntroducerWire.AsSigned).ToList() : throw call.NoSuchMethod();
            if (batch.RemoveAll(signed => signed is null) is > 0 and var unsigned)
            {
                LogUnsigned(log, unsigned, name);
            }

            inbox.Receive(batch!);
            return Task.FromResult<object?>(null);
        }
    }
}
