using System.Runtime.CompilerServices;

namespace Tahoe.Client.Transfers;

/// <summary>Runs a transfer's steps several at a time, and yields their results in order.</summary>
internal static class Pipeline
{
    /// <param name="stepBytes">The memory that one step holds. The first step in flight is free; the others draw on the budget.</param>
    /// <returns>Results that are disposed when the next is asked for. No step outlives the enumeration.</returns>
    public static async IAsyncEnumerable<T> RunAsync<T>(
        GridContext grid, long stepCount, long stepBytes, Func<long, CancellationToken, Task<T>> step, [EnumeratorCancellation] CancellationToken cancellation)
        where T : IDisposable
    {
        using var stopping = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var running = new Queue<Task<(T Result, long Started, TimeSpan Took)>>();
        var (depth, paidFor) = (new PipelineDepth(), 0);
        try
        {
            for (long next = 0; next < stepCount || running.Count > 0;)
            {
                while (next < stepCount && running.Count < depth.Steps && (running.Count <= paidFor || TryPayForOneMore()))
                {
                    var number = next++;
                    running.Enqueue(stepCount == 1 ? TimeAsync(number) : Task.Run(() => TimeAsync(number), CancellationToken.None));
                }

                var (result, started, took) = await running.Dequeue();
                using (result)
                {
                    yield return result;
                }

                depth.Adjust(took, grid.Clock.GetElapsedTime(started));
                for (; paidFor >= Math.Max(depth.Steps, running.Count); paidFor--)
                {
                    grid.Budget.Return(stepBytes);
                }
            }
        }
        finally
        {
            await stopping.CancelAsync();
            foreach (var abandoned in running)
            {
                await ((Task)abandoned).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                if (abandoned.IsCompletedSuccessfully)
                {
                    abandoned.Result.Result.Dispose();
                }
            }

            grid.Budget.Return(paidFor * stepBytes);
        }

        bool TryPayForOneMore()
        {
            var paid = grid.Budget.TryTake(stepBytes, paidFor * stepBytes);
            paidFor += paid ? 1 : 0;
            return paid;
        }

        async Task<(T, long, TimeSpan)> TimeAsync(long number)
        {
            var started = grid.Clock.GetTimestamp();
            return (await step(number, stopping.Token), started, grid.Clock.GetElapsedTime(started));
        }
    }
}
