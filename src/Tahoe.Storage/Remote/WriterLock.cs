using Tahoe.Core.Shares;

namespace Tahoe.Storage.Remote;

/// <summary>Keeps a second process from writing to a store. It needs no conditional write, and no agreement between clocks.</summary>
/// <remarks>
/// Safety rests on one object, the claim. A process starts a write only within <see cref="Validity"/> of having read its own
/// claim there, and whoever replaces the claim of a process that may be alive waits that long first.
/// Courtesy rests on another, the knock. A newcomer leaves one, and gives up if the holder takes it away.
/// </remarks>
/// <param name="store">Makes single attempts.</param>
/// <param name="patient">The same store, with retries.</param>
internal sealed class WriterLock(IObjectStore store, IObjectStore patient, WriterClaim claim, TimeProvider clock)
{
    private const int PollsPerConfirmation = 10;
    private const int SlowReadsTolerated = 5;

    private static readonly TimeSpan Validity = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan PollInterval = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan KnockWait = TimeSpan.FromSeconds(3);

    // Two newcomers that both find the store free see each other's claim, provided each wrote it within this time.
    private static readonly TimeSpan Settling = TimeSpan.FromMilliseconds(500);

    private readonly Lock gate = new();
    private long? confirmedAt;
    private Task confirming = Task.CompletedTask;
    private volatile bool lost;

    private bool IsFresh
    {
        get
        {
            lock (gate)
            {
                return !lost && confirmedAt is { } at && clock.GetElapsedTime(at) < Validity;
            }
        }
    }

    public async Task AcquireAsync(CancellationToken cancellation)
    {
        // The first request of a process is slow, so the one that is timed comes second.
        await patient.ReadSmallAsync(ObjectKeys.Knock, cancellation);
        var looked = clock.GetTimestamp();
        var alive = await patient.ReadSmallAsync(ObjectKeys.Writer, cancellation) is { } held ? WriterClaim.Parse(held)?.IsAlive(claim) : false;
        if (alive ?? await IsKnockAnsweredAsync(cancellation))
        {
            throw InUse();
        }

        await patient.PutSmallAsync(ObjectKeys.Writer, claim.ToBytes(), cancellation);
        await Task.Delay(alive is false && clock.GetElapsedTime(looked) < Settling ? Settling : Validity, clock, cancellation);
        await ReadClaimAsync(patient, cancellation);
        if (lost)
        {
            throw InUse();
        }
    }

    /// <summary>Returns once this process may use the store.</summary>
    public async ValueTask ConfirmAsync(CancellationToken cancellation)
    {
        for (var reads = 0; !IsFresh; reads++)
        {
            ThrowIfLost();
            Task shared;
            lock (gate)
            {
                shared = confirming = reads == SlowReadsTolerated ? throw new StorageServerException(StorageFailure.Unavailable, $"Answers from {store.Name} are too slow.")
                    : confirming.IsCompleted ? Task.Run(() => ReadClaimAsync(patient, CancellationToken.None), CancellationToken.None)
                    : confirming;
            }

            await shared.WaitAsync(cancellation);
        }
    }

    /// <summary>Answers knocks until cancelled.</summary>
    /// <exception cref="StorageServerException">Another process has taken the store over.</exception>
    public async Task HoldAsync(CancellationToken stopping)
    {
        var brief = new RetryingStore(store, TimeSpan.Zero, clock);
        for (var poll = 1; ; poll++)
        {
            await Task.Delay(PollInterval, clock, stopping);
            try
            {
                var knocked = await brief.ReadSmallAsync(ObjectKeys.Knock, stopping) is not null;
                if (knocked || poll % PollsPerConfirmation == 0)
                {
                    await ReadClaimAsync(brief, stopping);
                }

                if (knocked && !lost)
                {
                    await brief.DeleteAsync(ObjectKeys.Knock, stopping);
                }
            }
            catch (StorageServerException)
            {
                // An outage loses nobody the lock.
            }

            ThrowIfLost();
        }
    }

    /// <summary>Spares the next process its wait, if the store can be reached.</summary>
    public async Task ReleaseAsync()
    {
        using var limit = new CancellationTokenSource(Validity, clock);
        try
        {
            await ReadClaimAsync(store, limit.Token);
            if (!lost)
            {
                lost = true;
                await store.DeleteAsync(ObjectKeys.Writer, limit.Token);
            }
        }
        catch (Exception error) when (error is StoreException or StorageServerException or OperationCanceledException)
        {
            // The next process treats this one as crashed.
        }
    }

    private async Task<bool> IsKnockAnsweredAsync(CancellationToken cancellation)
    {
        await patient.PutSmallAsync(ObjectKeys.Knock, claim.ToBytes(), cancellation);
        await Task.Delay(KnockWait, clock, cancellation);
        return await patient.ReadSmallAsync(ObjectKeys.Knock, cancellation) is null;
    }

    private async Task ReadClaimAsync(IObjectStore through, CancellationToken cancellation)
    {
        var asked = clock.GetTimestamp();
        var held = await through.ReadSmallAsync(ObjectKeys.Writer, cancellation);
        lock (gate)
        {
            lost |= held is null || WriterClaim.Parse(held) != claim;
            confirmedAt = Math.Max(asked, confirmedAt ?? asked);
        }
    }

    private void ThrowIfLost()
    {
        if (lost)
        {
            throw new StorageServerException(StorageFailure.Unavailable, $"This process has lost its lock on {store.Name}: another has taken over, or the lock was deleted.");
        }
    }

    private StorageServerException InUse() =>
        new(StorageFailure.Unavailable, $"Another process is already writing to {store.Name}. Stop it, or give this server a prefix or schema of its own.");
}
