using Tahoe.Core.Mutable;

namespace Tahoe.Client.Mutable.Keys;

/// <summary>Keeps a few keys ready, from the first time that one is wanted.</summary>
public sealed class SigningKeyPool(ISigningKeySource source, int spares = SigningKeyPool.Spares)
{
    internal const int Spares = 4;

    private const int Plenty = 3;

    // Whoever takes a key is about to write, and making another would compete with that for the processors.
    private static readonly TimeSpan RefillPause = TimeSpan.FromSeconds(1);

    private readonly List<Task<SigningKey>> ordered = [];

    /// <summary>With a clock, a key is replaced a moment later while plenty are ready.</summary>
    internal TimeProvider? Clock { get; init; }

    /// <summary>Orders the spare keys before any is wanted.</summary>
    public void Fill() => Order(spares);

    public Task<SigningKey> TakeAsync(CancellationToken cancellation)
    {
        lock (ordered)
        {
            if (Clock is not null && ordered.Count(key => key.IsCompletedSuccessfully) >= Plenty)
            {
                _ = FillLaterAsync(Clock);
            }
            else
            {
                Order(spares + 1);
            }

            var position = Math.Max(0, ordered.FindIndex(key => key.IsCompletedSuccessfully));
            var taken = ordered[position];
            ordered.RemoveAt(position);
            return taken.WaitAsync(cancellation);
        }
    }

    private async Task FillLaterAsync(TimeProvider clock)
    {
        await Task.Delay(RefillPause, clock);
        Fill();
    }

    private void Order(int count)
    {
        lock (ordered)
        {
            // An outage of the source some time ago must not fail the next caller.
            ordered.RemoveAll(key => key.IsFaulted || key.IsCanceled);
            while (ordered.Count < count)
            {
                ordered.Add(source.NextAsync(CancellationToken.None));
            }
        }
    }
}
