using Tahoe.Network.Connections;
using Tahoe.Network.Control;
using Tahoe.Network.Logs.Wire;

namespace Tahoe.Network.Logs;

/// <summary>Sends a node's log to its gatherer. A batch is repeated until it is acknowledged, so one may arrive twice.</summary>
public sealed class LogShipper(LogBuffer buffer, ServiceLink gatherer, string nickname)
{
    private static readonly TimeSpan AnswerLimit = TimeSpan.FromSeconds(40);
    private static readonly TimeSpan Farewell = TimeSpan.FromSeconds(2);

    /// <summary>Once <paramref name="stopping"/> is cancelled, a gatherer that is up gets a moment to take the last lines.</summary>
    public async Task RunAsync(CancellationToken stopping)
    {
        using var ended = new CancellationTokenSource(Timeout.InfiniteTimeSpan, gatherer.Clock);
        await using var countdown = stopping.Register(() => ended.CancelAfter(gatherer.IsDown ? TimeSpan.Zero : Farewell));
        while (await buffer.TakeAsync(stopping) is { Lines.Count: > 0 } batch)
        {
            for (var backoff = new Backoff(); await AppendAsync(batch, ended.Token) is null;)
            {
                await Task.Delay(backoff.Next(), gatherer.Clock, stopping);
            }
        }
    }

    private Task<AppendReply?> AppendAsync(LineBatch batch, CancellationToken cancellation) => gatherer.CallAsync(
        (invoker, deadline) => new LogGathering.LogGatheringClient(invoker).AppendAsync(new() { Nickname = nickname, Batch = batch }, cancellationToken: deadline.Token).ResponseAsync,
        AnswerLimit,
        cancellation);
}
