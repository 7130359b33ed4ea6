using System.Threading.Channels;
using Microsoft.Extensions.Logging;
using Tahoe.Core.Addresses;
using Tahoe.Foolscap.Banana;
using Tahoe.Foolscap.Negotiation;
using Tahoe.Foolscap.Tubs;

namespace Tahoe.Foolscap.Calls;

/// <summary>Calls in both directions with one peer, from its creation until it is closed. It owns the stream.</summary>
/// <remarks>The peer's calls run one at a time, each answered before the next. While a few are waiting, nothing more is read.</remarks>
internal sealed partial class Connection : IAsyncDisposable
{
    public const int MaxCallsOut = 64;
    public const int MaxCallsWaiting = 8;

    /// <summary>Enough to show a swissnum.</summary>
    public const int MaxStrangerMessageBytes = 8 * 1024;

    private const int MaxWaitingCallBytes = 2 << 20;
    private const long NoAnswerWanted = 0;

    private readonly TimeProvider clock;
    private readonly ILogger log;
    private readonly CancellationTokenSource closing = new();
    private readonly SemaphoreSlim callsOut = new(MaxCallsOut);
    private readonly Channel<(Message Call, TaskCompletionSource Done)> callsIn = Channel.CreateBounded<(Message, TaskCompletionSource)>(MaxCallsWaiting);
    private readonly Exports exports = new();
    private readonly Broker broker;
    private readonly PendingCalls pending;
    private readonly Liveness liveness;
    private readonly MessagePace pace;
    private readonly Sender sender;
    private readonly BananaReader reader;
    private Task ping = Task.CompletedTask;
    private Task pong = Task.CompletedTask;
    private string? reason;

    /// <param name="open">Finds what a swissnum names. Null where this end dialled, and offers nothing by name.</param>
    public Connection(Peer peer, Func<Swissnum, LocalObject?>? open, MessageBudget? budget, FoolscapOptions options, TimeProvider clock, ILogger log)
    {
        (Peer, this.clock, this.log) = (peer, clock, log);
        broker = new(exports, open ?? (_ => null));
        pending = new(clock);
        liveness = new(options, clock) { IsStranger = open is not null };
        pace = new(clock);
        sender = new(peer.Stream, liveness, Close, clock, closing.Token);
        reader = new(peer.Stream, peer.Vocabulary, MaxStrangerMessageBytes, budget)
        {
            Received = liveness.NoteReceived,

            // Pings that come faster than the peer reads share one reply.
            Pinged = number => pong = pong.IsCompleted ? sender.SendAsync(BananaWriter.Of(Token.Pong, number)) : pong,
        };
        var watch = clock.CreateTimer(_ => Watch(), null, liveness.Interval, liveness.Interval);
        Ended = Task.Run(() => RunAsync(watch));
    }

    public Peer Peer { get; }

    /// <summary>Gives the reason, once the stream is closed and all that the peer held is released. It never fails.</summary>
    public Task<string> Ended { get; }

    public CancellationToken Closing => closing.Token;

    /// <inheritdoc cref="Liveness.Progressed"/>
    public long Progressed => liveness.Progressed;

    /// <summary>Allows the peer larger messages.</summary>
    public void Trust(long maxMessageBytes) => (liveness.IsStranger, reader.MaxMessageBytes) = (false, Math.Max(reader.MaxMessageBytes, maxMessageBytes));

    public Task<RemoteObject> LookUpAsync(Swissnum swissnum, CancellationToken cancellation) =>
        CallAsync(Broker.OfPeer, Broker.LookUp, [swissnum.Reveal().ToBytes()], found => found.AsRemoteObject().Keep(), cancellation);

    public Task CallAsync(RemoteObject target, string method, object?[] arguments, CancellationToken cancellation) =>
        CallAsync(target, method, arguments, _ => true, cancellation);

    /// <summary>Cancelling only stops the wait: a call that has begun to leave is sent whole, from a copy of its arguments.</summary>
    /// <param name="interpret">Must not block. References that it does not keep are given back.</param>
    /// <exception cref="IOException">The connection has ended.</exception>
    /// <exception cref="CallFailedException">The peer refused, or failed.</exception>
    /// <exception cref="InvalidDataException">The answer has the wrong shape.</exception>
    public async Task<T> CallAsync<T>(RemoteObject target, string method, object?[] arguments, Func<object?, T> interpret, CancellationToken cancellation)
    {
        await callsOut.WaitAsync(cancellation);
        Task<object?>? answer = null;
        try
        {
            await sender.Turn.WaitAsync(cancellation);
            try
            {
                (var id, answer) = pending.Add(value => interpret(value));
                _ = SendCallAsync(id, NewMessage().Write(CallOf(id, target, method, arguments)));
            }
            catch
            {
                sender.Turn.Release();
                throw;
            }
        }
        finally
        {
            _ = (answer ?? Task.CompletedTask).ContinueWith(_ => callsOut.Release(), TaskScheduler.Default);
        }

        return (T)(await answer.WaitAsync(cancellation))!;
    }

    /// <summary>Tells the peer that these references are no longer held. It never fails.</summary>
    public Task GiveBackAsync(params IEnumerable<RemoteObject> references)
    {
        var message = NewMessage();
        foreach (var same in references.GroupBy(reference => reference.Id))
        {
            message.Write(CallOf(NoAnswerWanted, Broker.OfPeer, Broker.GiveBack, [same.Key, same.Count()]));
        }

        return message.Written.IsEmpty ? Task.CompletedTask : sender.SendAsync(message);
    }

    public void Close(string why)
    {
        if (Interlocked.CompareExchange(ref reason, why, null) is null)
        {
            _ = closing.CancelAsync();
            pending.FailAll(why);
        }
    }

    public async ValueTask DisposeAsync()
    {
        Close("this node closed the connection");
        await Ended;
    }

    private static Group CallOf(long id, RemoteObject target, string method, object?[] arguments) =>
        new("call", [id, target.Id, method.ToBytes(), new Group("arguments", [arguments.Length, .. arguments])]);

    private BananaWriter NewMessage() => new(Peer.Vocabulary, target => exports.Add((LocalObject)target));

    private async Task SendCallAsync(long id, BananaWriter call)
    {
        await sender.SendInTurnAsync(call);
        pending.MarkSent(id);
    }

    private void Watch()
    {
        if ((liveness.Judge(pending.WaitingSince, sender.WaitingSince, reader.Arriving is not null) ?? pace.Judge(reader.Arriving)) is { } verdict)
        {
            Close(verdict);
        }
        else if (ping.IsCompleted && liveness.TakePing())
        {
            ping = sender.SendAsync(BananaWriter.Of(Token.Ping));
        }
    }

    private async Task<string> RunAsync(ITimer watch)
    {
        var serving = ServeAsync();
        try
        {
            await ReceiveAsync();
            Close("the peer closed the connection");
        }
        catch (ProtocolException breach)
        {
            LogBreach(log, Peer.Address, breach.Message);
            var text = breach.Message.ToBytes();
            await sender.SendAsync(NewMessage().Write(Token.Error, text.Length, text))
                .WaitAsync(TimeSpan.FromSeconds(1), clock).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            Close($"the peer broke the protocol: {breach.Message}");
        }
        catch (Exception error)
        {
            Close(error.Message);
        }

        callsIn.Writer.Complete();
        await serving;
        await watch.DisposeAsync();

        // A write that is being cancelled must have let go of the stream.
        await sender.SendAsync(NewMessage());
        await Peer.Stream.DisposeAsync().AsTask().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await exports.ReleaseAllAsync();
        return reason!;
    }

    private async Task ReceiveAsync()
    {
        while (await reader.ReadAsync(closing.Token) is { } message)
        {
            if (message.Root is ("call", [long, ..]))
            {
                await EnqueueAsync(message);
                continue;
            }

            using (message)
            {
                pending.Settle(message.Root is ("answer" or "error", [long id, ..]) ? id : throw new ProtocolException("a message is neither a call nor an answer"), message);
                liveness.NoteProgress();
                _ = GiveBackAsync(message.References.Where(reference => !reference.IsKept));
            }
        }
    }

    // The queue drains even after the connection is closed, so neither wait needs cancelling.
    private async Task EnqueueAsync(Message call)
    {
        var done = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        liveness.IsListening = false;
        await callsIn.Writer.WriteAsync((call, done), CancellationToken.None);
        await (call.Size > MaxWaitingCallBytes ? done.Task : Task.CompletedTask);
        liveness.IsListening = true;
    }

    private async Task ServeAsync()
    {
        await foreach (var (call, done) in callsIn.Reader.ReadAllAsync(CancellationToken.None))
        {
            if (reason is null)
            {
                var reply = await ExecuteAsync(call);
                if (exports.Count > Exports.MaxCount)
                {
                    LogBreach(log, Peer.Address, $"it holds more than {Exports.MaxCount} references");
                    Close("the peer holds too many references");
                }

                await (call.Root.Items[0] is NoAnswerWanted ? Task.CompletedTask : sender.SendAsync(reply));
                await GiveBackAsync(call.References.Where(reference => !reference.IsKept));
            }

            call.Dispose();
            done.SetResult();
        }
    }

    private async Task<BananaWriter> ExecuteAsync(Message call)
    {
        CallFailedException failure;
        try
        {
            if (call.IsAborted || call.Root.Items is not [_, long id, byte[] method, Group("arguments", var arguments)])
            {
                throw Values.Expected("a whole call");
            }

            var target = (id == 0 ? broker : exports.Find(id)) ?? throw Values.Expected("a reference that is still held");
            return NewMessage().Write(new Group("answer", [call.Root.Items[0], await target.InvokeAsync(new(this, call, method.AsText(), arguments), closing.Token)]));
        }
        catch (CallFailedException error)
        {
            failure = error;
        }
        catch (InvalidDataException error)
        {
            failure = new(CallFailedException.Violation, error.Message);
        }
        catch (Exception error)
        {
            if (reason is null)
            {
                LogFailure(log, error, Peer.Address);
            }

            failure = new(CallFailedException.OwnPrefix + "Broken", "The server failed. Its log says why.");
        }

        return NewMessage().Write(new Group("error", [call.Root.Items[0], failure.Describe()]));
    }

    [LoggerMessage(LogLevel.Information, "Hung up on the Foolscap peer at {Address}: {Reason}")]
    private static partial void LogBreach(ILogger log, string address, string reason);

    [LoggerMessage(LogLevel.Error, "A Foolscap call from {Address} failed")]
    private static partial void LogFailure(ILogger log, Exception error, string address);
}
