using Tahoe.Client.Transfers;

namespace Tahoe.Client.Reading;

/// <summary>Something that a download needs from some of a file's shares. Attempts run at once.</summary>
internal interface IShareGoal<in TShare>
{
    /// <summary>How many more shares, with different numbers, should be read. Zero once the goal is met.</summary>
    int Missing { get; }

    /// <summary>A sentence for the user, should the goal stay unmet.</summary>
    string Shortfall { get; }

    bool Wants(int shareNumber);

    Task AttemptAsync(TShare share, CancellationToken cancellation);
}

/// <summary>Meets a goal from the best shares known, turning to others as they fail or lag.</summary>
/// <remarks>A lagging read is joined, not replaced: it may still be the one that succeeds. Each share is tried once per goal,
/// but before giving up the grid gets one fresh look.</remarks>
internal static class ShareRace
{
    private static readonly TimeSpan Tick = Patience.ForListing / 2;

    /// <exception cref="NotEnoughSharesException">Every server has answered and every useful share has been tried.</exception>
    public static async Task RunAsync<TShare>(IShareGoal<TShare> goal, IShareFinder<TShare> finder, TimeProvider clock, CancellationToken cancellation)
        where TShare : RemoteShare
    {
        using var over = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var tried = new HashSet<RemoteShare>();
        var running = new List<Attempt>();
        TimeSpan? quickest = null;
        var (refreshed, lastStart) = (false, clock.GetTimestamp());
        try
        {
            while (true)
            {
                foreach (var ended in running.FindAll(attempt => attempt.Task.IsCompleted))
                {
                    running.Remove(ended);
                    if (await ended.Task)
                    {
                        quickest ??= clock.GetElapsedTime(ended.Started);
                        if (ended.IsTrial)
                        {
                            running.FindAll(attempt => attempt.Started < ended.Started).ForEach(overtaken => overtaken.Lag());
                        }
                    }
                }

                var (findings, missing) = (finder.Current, goal.Missing);
                if (missing == 0)
                {
                    return;
                }

                running.ForEach(attempt => attempt.CheckPace(clock, quickest));
                var expected = running.Where(attempt => !attempt.IsLagging).Select(attempt => attempt.Share.Number).Where(goal.Wants).ToHashSet();
                foreach (var share in findings.Shares.OrderBy(share => (share.Strikes, !share.IsInUse, share.Number)))
                {
                    if (expected.Count < missing && !tried.Contains(share) && goal.Wants(share.Number) && expected.Add(share.Number))
                    {
                        tried.Add(share);
                        running.Add(new(share, lastStart = clock.GetTimestamp(), TryAsync(goal, share, over.Token)));
                    }
                }

                if (quickest is null && running.Count > 0 && clock.GetElapsedTime(lastStart) >= Patience.ForSlowRead)
                {
                    if (findings.Shares.FirstOrDefault(MayStandTrial) is { } rival)
                    {
                        tried.Add(rival);
                        running.Add(new(rival, lastStart = clock.GetTimestamp(), TryAsync(goal, rival, over.Token)) { IsTrial = true });
                    }
                    else
                    {
                        finder.Widen(1);
                    }
                }

                if (running.Count == 0 && findings.AllAnswered)
                {
                    if (refreshed)
                    {
                        throw finder.NotEnough(goal.Shortfall);
                    }

                    await finder.RefreshAsync();
                    refreshed = true;
                    continue;
                }

                // Having to fall back on a share that failed before is also a reason to look further.
                if (expected.Count < missing || running.Exists(attempt => attempt.Share.Strikes > 0))
                {
                    finder.Widen(Math.Max(missing - expected.Count, 1));
                }

                await Patience.EndsWithinAsync(Task.WhenAny([findings.NextAnswer, .. running.Select(attempt => attempt.Task)]), Tick, clock, cancellation);
            }
        }
        finally
        {
            if (running.Count > 0)
            {
                await over.CancelAsync();
                await Task.WhenAll(running.Select(attempt => (Task)attempt.Task)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        }

        bool MayStandTrial(TShare share) => !tried.Contains(share) && goal.Wants(share.Number) && share.TryStartTrial();
    }

    private static async Task<bool> TryAsync<TShare>(IShareGoal<TShare> goal, TShare share, CancellationToken cancellation)
        where TShare : RemoteShare
    {
        try
        {
            await goal.AttemptAsync(share, cancellation);
            return true;
        }
        catch (Exception error) when (RemoteShare.IsFault(error))
        {
            share.NoteFault(error);
            return false;
        }
    }

    private sealed class Attempt(RemoteShare share, long started, Task<bool> task)
    {
        public RemoteShare Share => share;

        public long Started => started;

        public Task<bool> Task => task;

        /// <summary>The goal did not need it. It shows whether the reads before it are slow through their servers' fault.</summary>
        public bool IsTrial { get; init; }

        public bool IsLagging { get; private set; }

        /// <summary>A read lags if it has gone quiet, or takes far longer than the same read from another share.</summary>
        public void CheckPace(TimeProvider clock, TimeSpan? quickest)
        {
            var elapsed = clock.GetElapsedTime(Started);
            if (elapsed >= Patience.ForProgress && (Share.QuietFor >= Patience.ForProgress || elapsed > 4 * quickest))
            {
                Lag();
            }
        }

        public void Lag()
        {
            if (!IsLagging)
            {
                IsLagging = true;
                Share.NoteSlowness();
            }
        }
    }
}
