namespace Tahoe.Network.Connections;

internal static class Race
{
    /// <summary>Tries every way to a peer at once, keeps the first that works, and cancels the others.</summary>
    /// <param name="discard">Receives a result that came too late.</param>
    /// <exception cref="IOException">All failed. The message names each way and its fault.</exception>
    public static async Task<TResult> FirstAsync<TWay, TResult>(
        IEnumerable<TWay> ways, Func<TWay, CancellationToken, Task<TResult>> attempt, Action<TResult>? discard, CancellationToken cancellation)
    {
        using var decided = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var running = ways.Select(way => (Way: way, Task: RunAsync(way))).ToList();
        var faults = new List<string>();
        while (running.Count > 0)
        {
            var ended = await Task.WhenAny(running.Select(entry => entry.Task));
            var position = running.FindIndex(entry => entry.Task == ended);
            var way = running[position].Way;
            running.RemoveAt(position);
            if (ended.IsCompletedSuccessfully)
            {
                await decided.CancelAsync();
                running.ForEach(loser => _ = DiscardAsync(loser.Task));
                return await ended;
            }

            faults.Add($"{way}: {ended.Exception?.InnerException?.Message ?? "no answer"}");
        }

        cancellation.ThrowIfCancellationRequested();
        throw new IOException(faults.Count == 0 ? "it has no address of a kind that this node can use" : string.Join("; ", faults));

        async Task<TResult> RunAsync(TWay way) => await attempt(way, decided.Token);

        async Task DiscardAsync(Task<TResult> loser)
        {
            await ((Task)loser).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (loser.IsCompletedSuccessfully)
            {
                discard?.Invoke(await loser);
            }
        }
    }
}
