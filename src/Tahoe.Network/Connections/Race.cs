namespace Tahoe.Network.Connections;

internal static class Race
{
    /// <summary>Tries every way to a peer at once, keeps the first that works, and cancels the others.</summary>
    /// <remarks>A way that fails is tried again while another is undecided, so that a silent address cannot hide a peer's return.</remarks>
    /// <param name="discard">Receives a result that came too late.</param>
    /// <exception cref="IOException">Each has failed. The message names the ways and their faults.</exception>
    public static async Task<TResult> FirstAsync<TWay, TResult>(
        IReadOnlyList<TWay> ways, Func<TWay, CancellationToken, Task<TResult>> attempt, Action<TResult>? discard, TimeProvider clock, CancellationToken cancellation)
    {
        if (ways.Count == 0)
        {
            throw new IOException("it has no address of a kind that this node can use");
        }

        var outcome = new TaskCompletionSource<TResult>(TaskCreationOptions.RunContinuationsAsynchronously);
        var faults = new string?[ways.Count];
        using var decided = new CancellationTokenSource();
        using var link = cancellation.Register(() => outcome.TrySetCanceled(cancellation));
        for (var position = 0; position < ways.Count; position++)
        {
            _ = RunAsync(position, decided.Token);
        }

        try
        {
            return await outcome.Task;
        }
        finally
        {
            await decided.CancelAsync();
        }

        async Task RunAsync(int position, CancellationToken over)
        {
            for (var backoff = new Backoff(); !outcome.Task.IsCompleted;)
            {
                try
                {
                    if (await attempt(ways[position], over) is var result && !outcome.TrySetResult(result))
                    {
                        discard?.Invoke(result);
                    }
                }
                catch (Exception error)
                {
                    RecordFault(position, error);
                    await Task.Delay(backoff.Next(), clock, over).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                }
            }
        }

        void RecordFault(int position, Exception error)
        {
            lock (faults)
            {
                faults[position] = $"{ways[position]}: {error.Message}";
                if (!faults.Contains(null))
                {
                    outcome.TrySetException(new IOException(string.Join("; ", faults)));
                }
            }
        }
    }
}
