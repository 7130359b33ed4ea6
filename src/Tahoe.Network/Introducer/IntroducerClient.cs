using Grpc.Core;
using Microsoft.Extensions.Logging;
using Tahoe.Core;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Network.Connections;
using Tahoe.Network.Control;
using Tahoe.Network.Identity;
using Tahoe.Network.Introducer.Wire;

namespace Tahoe.Network.Introducer;

/// <param name="Name">The introducer's pet name, for logs.</param>
/// <param name="Nickname">This node's, for the introducer's status page.</param>
/// <param name="Identity">Proves this node's tub id to the introducer, if given.</param>
public sealed record IntroducerClientOptions(string Name, Furl Furl, string Nickname, NodeCertificate? Identity = null)
{
    /// <summary>Is asked first at each connection, since the introducer may have changed programs. Without it, gRPC is assumed.</summary>
    public IIntroducerProtocol? OtherProtocol { get; init; }
}

/// <summary>Stays connected to one introducer from its creation on: fills an inbox, and keeps this node's announcements published.</summary>
public sealed partial class IntroducerClient : IAsyncDisposable
{
    private static readonly TimeSpan AnswerLimit = TimeSpan.FromSeconds(40);
    private static readonly TimeSpan CacheDelay = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan RollCall = TimeSpan.FromHours(1);

    private readonly AnnouncementInbox inbox;
    private readonly IDialer dialer;
    private readonly TimeProvider clock;
    private readonly ILogger log;
    private readonly Lock gate = new();
    private readonly Dictionary<string, SignedAnnouncement> own = [];
    private readonly Doorbell ownChanged = new();
    private readonly CancellationTokenSource stopping = new();
    private readonly Task running;
    private volatile ConnectionStatus status;

    public IntroducerClient(IntroducerClientOptions options, AnnouncementInbox inbox, IDialer dialer, TimeProvider clock, ILoggerFactory logs)
    {
        (Options, this.inbox, this.dialer, this.clock) = (options, inbox, dialer, clock);
        log = logs.CreateLogger<IntroducerClient>();
        status = ConnectionStatus.Connecting(clock.GetUtcNow());
        running = Task.WhenAll(Task.Run(RunAsync), TendCacheAsync());
    }

    public IntroducerClientOptions Options { get; }

    public ConnectionStatus Status => status;

    /// <summary>Publishes now or once connected, and again after every reconnect. It replaces this node's earlier one for the same service.</summary>
    public void Publish(SignedAnnouncement announcement)
    {
        var service = announcement.TryVerify(out var verified) ? verified.Service : throw new ArgumentException("The announcement is not valid.", nameof(announcement));
        lock (gate)
        {
            own[service] = announcement;
        }

        ownChanged.Ring();
    }

    public async ValueTask DisposeAsync()
    {
        await stopping.CancelAsync();
        await running.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    // An introducer that hangs, or has just restarted and knows nobody yet, is no more help than one that is down.
    private async Task TendCacheAsync()
    {
        await Task.Delay(CacheDelay, clock, stopping.Token);
        inbox.FallBackOnCache();
        while (!Status.Connected || clock.GetUtcNow() - Status.Since < RollCall)
        {
            await Task.Delay(RollCall, clock, stopping.Token);
        }

        inbox.ForgetUnheard();
    }

    private async Task RunAsync()
    {
        var backoff = new Backoff();
        for (var first = true; ; first = false)
        {
            var reason = "the introducer closed the stream";
            try
            {
                await ConverseAsync();
            }
            catch (Exception error) when (!stopping.IsCancellationRequested)
            {
                reason = error switch
                {
                    RpcException { StatusCode: StatusCode.Cancelled } or OperationCanceledException => "no answer in time",
                    RpcException failed => ControlChannel.Explain(failed),
                    _ => error.Message,
                };
            }

            var now = clock.GetUtcNow();
            if (first || status.Connected)
            {
                LogUnreachable(log, Options.Name, reason);
            }

            // A connection that fails as soon as it is made is no reason to hurry.
            if (status.Connected && now - status.Since > TimeSpan.FromSeconds(1))
            {
                backoff.Reset();
            }

            status = status.Down(reason, now);
            inbox.FallBackOnCache();
            await Task.Delay(backoff.Next(), clock, stopping.Token);
        }
    }

    private async Task ConverseAsync()
    {
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(stopping.Token);
        await using var session = Options.OtherProtocol is { } other ? await other.ConnectAsync(Options, inbox, ended.Token) : null;
        await (session is null
            ? ConverseByGrpcAsync(ended)
            : UntilEitherEndsAsync(ended, session.ListenAsync(() => status = status.Up(session, clock.GetUtcNow()), ended.Token), KeepPublishedAsync(session.PublishAsync, ended.Token)));
    }

    private static async Task UntilEitherEndsAsync(CancellationTokenSource ended, params Task[] halves)
    {
        var first = await Task.WhenAny(halves);
        await ended.CancelAsync();
        await Task.WhenAll(halves).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await first;
    }

    private async Task ConverseByGrpcAsync(CancellationTokenSource ended)
    {
        using var channel = new ControlChannel(Options.Furl, dialer, clock, Options.Identity);
        var introducer = new Introductions.IntroductionsClient(channel.Invoker);
        var request = new SubscribeRequest { Services = { inbox.Services }, Nickname = Options.Nickname, Version = Product.FullVersion };
        using var call = introducer.Subscribe(request, cancellationToken: ended.Token);
        using (var deadline = new Deadline(AnswerLimit, clock, ended.Token))
        {
            if (!await call.ResponseStream.MoveNext(deadline.Token))
            {
                return;
            }
        }

        await UntilEitherEndsAsync(ended, ListenAsync(), KeepPublishedAsync(PublishAsync, ended.Token));

        async Task<string> PublishAsync(SignedAnnouncement announcement, CancellationToken cancellation)
        {
            using var deadline = new Deadline(AnswerLimit, clock, cancellation);
            return (await introducer.PublishAsync(Envelope.Of(announcement), cancellationToken: deadline.Token)).Refusal;
        }

        async Task ListenAsync()
        {
            do
            {
                inbox.Receive(call.ResponseStream.Current.Announcements.Select(envelope => envelope.Open()));
                status = status.Up($"{channel.Hint} via gRPC", clock.GetUtcNow());
            }
            while (await call.ResponseStream.MoveNext(ended.Token));
        }
    }

    private async Task KeepPublishedAsync(Func<SignedAnnouncement, CancellationToken, Task<string>> publish, CancellationToken ended)
    {
        while (true)
        {
            KeyValuePair<string, SignedAnnouncement>[] current;
            lock (gate)
            {
                current = [.. own];
            }

            foreach (var (service, announcement) in current)
            {
                if (await publish(announcement, ended) is { Length: > 0 } refusal)
                {
                    LogRefused(log, Options.Name, service, PeerText.Tame(refusal));
                }
            }

            await ownChanged.WaitAsync(ended);
        }
    }

    [LoggerMessage(LogLevel.Warning, "Not connected to introducer {Name}, and will keep trying: {Reason}")]
    private static partial void LogUnreachable(ILogger log, string name, string reason);

    [LoggerMessage(LogLevel.Warning, "Introducer {Name} dropped this node's {Service} announcement: {Reason}")]
    private static partial void LogRefused(ILogger log, string name, string service, string reason);
}
