namespace Tahoe.Core.Shares;

/// <summary>Makes changes under one storage index take turns. Only indexes in use cost memory.</summary>
public sealed class IndexLocks
{
    private readonly Dictionary<StorageIndex, Turnstile> turnstiles = [];

    public async ValueTask<Turn> EnterAsync(StorageIndex index, CancellationToken cancellation)
    {
        Turnstile? turnstile;
        lock (turnstiles)
        {
            if (!turnstiles.TryGetValue(index, out turnstile))
            {
                turnstiles[index] = turnstile = new(index, new SemaphoreSlim(1));
            }

            turnstile.Users++;
        }

        try
        {
            await turnstile.Gate.WaitAsync(cancellation);
            return new(this, turnstile);
        }
        catch
        {
            Leave(turnstile);
            throw;
        }
    }

    private void Leave(Turnstile turnstile)
    {
        lock (turnstiles)
        {
            if (--turnstile.Users == 0)
            {
                turnstiles.Remove(turnstile.Index);
            }
        }
    }

    internal sealed record Turnstile(StorageIndex Index, SemaphoreSlim Gate)
    {
        public int Users { get; set; }
    }

    public readonly struct Turn : IDisposable
    {
        private readonly IndexLocks locks;
        private readonly Turnstile turnstile;

        internal Turn(IndexLocks locks, Turnstile turnstile) => (this.locks, this.turnstile) = (locks, turnstile);

        public void Dispose()
        {
            turnstile.Gate.Release();
            locks.Leave(turnstile);
        }
    }
}
