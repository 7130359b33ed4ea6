using Grpc.Core;
using Microsoft.Extensions.Logging;
using Tahoe.Core.Addresses;
using Tahoe.Network.Connections;
using Tahoe.Network.Control;
using Tahoe.Network.Logs.Wire;

namespace Tahoe.Network.Logs;

/// <summary>Both ends of following one node's log over gRPC.</summary>
public static class LogPortService
{
    private const int MaxFollowers = 8;
    private static readonly TimeSpan AnswerLimit = TimeSpan.FromSeconds(60);

    /// <param name="stopping">Ends each call once it has had the last lines.</param>
    public static ControlService Create(LogFeed feed, Swissnum swissnum, CancellationToken stopping) => ControlService.Create(new Calls(feed, stopping), swissnum);

    /// <summary>Returns when the node stops.</summary>
    /// <param name="show">Is given the recent lines, even if there are none, and then each new batch.</param>
    /// <exception cref="IOException">The node cannot be reached, or refuses.</exception>
    public static async Task FollowAsync(Furl logPort, LogLevel least, Action<IEnumerable<LogLine>> show, TimeProvider clock, CancellationToken cancellation)
    {
        using var channel = new ControlChannel(logPort, new TcpDialer(), clock);
        using var deadline = new Deadline(AnswerLimit, clock, cancellation);
        using var call = new LogPort.LogPortClient(channel.Invoker).Follow(new() { LeastLevel = (int)least }, cancellationToken: deadline.Token);
        var answered = false;
        try
        {
            while (await call.ResponseStream.MoveNext(deadline.Token))
            {
                deadline.Suspend();
                answered = true;
                show(call.ResponseStream.Current.Lines.Select(LogLine.FromWire));
            }
        }
        catch (RpcException error)
        {
            cancellation.ThrowIfCancellationRequested();
            if (!answered)
            {
                throw new IOException(deadline.Token.IsCancellationRequested ? "no answer in time" : ControlChannel.Explain(error), error);
            }
        }
    }

    private sealed class Calls(LogFeed feed, CancellationToken stopping) : LogPort.LogPortBase
    {
        private int followers;

        public override async Task Follow(FollowRequest request, IServerStreamWriter<LineBatch> responseStream, ServerCallContext context)
        {
            try
            {
                using var buffer = Interlocked.Increment(ref followers) <= MaxFollowers
                    ? feed.Follow((LogLevel)request.LeastLevel)
                    : throw new RpcException(new(StatusCode.ResourceExhausted, $"{MaxFollowers} others are following its log"));
                using var ended = CancellationTokenSource.CreateLinkedTokenSource(context.CancellationToken, stopping);
                var batch = buffer.Take();
                do
                {
                    await responseStream.WriteAsync(batch, context.CancellationToken);
                }
                while ((batch = await buffer.TakeAsync(ended.Token)).Lines.Count > 0);
            }
            catch (Exception) when (context.CancellationToken.IsCancellationRequested)
            {
                context.Status = new(StatusCode.Unavailable, "the node is stopping");
            }
            finally
            {
                Interlocked.Decrement(ref followers);
            }
        }
    }
}
