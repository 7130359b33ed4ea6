using Grpc.Core;
using Microsoft.Extensions.Logging;
using Tahoe.Core.Addresses;
using Tahoe.Network.Connections;
using Tahoe.Network.Identity;

namespace Tahoe.Network.Control;

/// <summary>The way to a service that a node can do without. It connects on first use, and logs each outage once.</summary>
/// <param name="name">Such as "upload helper".</param>
/// <param name="meanwhile">What the node does without it, such as "uploads go directly to the servers".</param>
public sealed partial class ServiceLink(
    string name, string meanwhile, Furl furl, NodeCertificate identity, IDialer dialer, TimeProvider clock, ILoggerFactory logs) : IDisposable
{
    private static readonly TimeSpan ShortestRest = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestRest = TimeSpan.FromMinutes(5);

    private readonly Lazy<ControlChannel> channel = new(() => new(furl, dialer, clock, identity));
    private volatile Outage? outage;

    /// <summary>Whether the latest attempt to reach it failed.</summary>
    internal bool IsDown => outage is not null;

    /// <summary>After a failure the link rests ten times as long as the failure took, so an absent service costs little.</summary>
    internal bool IsResting => outage is { } last && clock.GetElapsedTime(last.Noticed) < last.Rest;

    internal TimeProvider Clock => clock;

    public void Dispose()
    {
        if (channel.IsValueCreated)
        {
            channel.Value.Dispose();
        }
    }

    /// <param name="limit">For the whole call, unless it renews the deadline.</param>
    /// <returns>The call's result, or null in an outage.</returns>
    internal async Task<T?> CallAsync<T>(Func<CallInvoker, Deadline, Task<T>> call, TimeSpan limit, CancellationToken cancellation)
        where T : class
    {
        var started = clock.GetTimestamp();
        using var deadline = new Deadline(limit, clock, cancellation);
        try
        {
            var result = await call(channel.Value.Invoker, deadline);
            NoteAnswer();
            return result;
        }
        catch (Exception error) when (error is RpcException or OperationCanceledException or FormatException or ObjectDisposedException)
        {
            cancellation.ThrowIfCancellationRequested();
            var rest = TimeSpan.FromTicks(Math.Clamp(10 * clock.GetElapsedTime(started).Ticks, ShortestRest.Ticks, LongestRest.Ticks));
            if (Interlocked.Exchange(ref outage, new(clock.GetTimestamp(), rest)) is null)
            {
                var reason = deadline.Token.IsCancellationRequested ? "no answer in time" : error is RpcException failed ? ControlChannel.Explain(failed) : error.Message;
                LogOutage(logs.CreateLogger<ServiceLink>(), name, meanwhile, reason);
            }

            return null;
        }
    }

    internal void NoteAnswer()
    {
        if (Interlocked.Exchange(ref outage, null) is not null)
        {
            var log = logs.CreateLogger<ServiceLink>();
            LogReturn(log, name);
        }
    }

    [LoggerMessage(LogLevel.Warning, "The {Service} is down or is Python Tahoe's, so {Meanwhile}: {Reason}")]
    private static partial void LogOutage(ILogger log, string service, string meanwhile, string reason);

    [LoggerMessage(LogLevel.Information, "The {Service} answers again")]
    private static partial void LogReturn(ILogger log, string service);

    private sealed record Outage(long Noticed, TimeSpan Rest);
}
