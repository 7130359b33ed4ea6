using Tahoe.Core.Shares;

namespace Tahoe.Storage.Remote;

/// <summary>Repeats an attempt through a short outage, with growing pauses.</summary>
/// <remarks>No failure of the store is <see cref="StorageFailure.Broken"/>: that would make a sound share look damaged.</remarks>
internal static class Retries
{
    /// <summary>Clients wait 60 s for a reply, which may need several requests.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(8);

    private static readonly TimeSpan LongestTwoAttempts = TimeSpan.FromSeconds(40);
    private static readonly TimeSpan FirstPause = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(2);

    /// <param name="attemptLimit">The longest that one attempt may take, if that is known.</param>
    public static async Task<T> RunAsync<T>(
        string store, Func<Task<T>> attempt, TimeSpan patience, TimeProvider clock, CancellationToken cancellation, TimeSpan attemptLimit = default)
    {
        var started = clock.GetTimestamp();
        for (var pause = FirstPause; ; pause = pause * 2 < LongestPause ? pause * 2 : LongestPause)
        {
            try
            {
                return await attempt();
            }
            catch (StoreException error)
            {
                // Even a first attempt that used up the time gets a second, if the client can wait for it: one dead connection is no outage.
                var elapsed = clock.GetElapsedTime(started);
                var earnsSecond = pause == FirstPause && (elapsed < Patience || elapsed + attemptLimit <= LongestTwoAttempts);
                if (error.Problem is not (StoreProblem.Endpoint or StoreProblem.Busy) || (elapsed >= patience && !earnsSecond))
                {
                    throw new StorageServerException(error.Problem == StoreProblem.Full ? StorageFailure.NoSpace : StorageFailure.Unavailable, error.Explain(store));
                }
            }

            await Task.Delay(pause * (0.5 + Random.Shared.NextDouble()), clock, cancellation);
        }
    }
}
