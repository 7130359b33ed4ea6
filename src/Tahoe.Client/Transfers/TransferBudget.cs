namespace Tahoe.Client.Transfers;

/// <summary>The memory that all transfers together may spend on working ahead. None ever waits for it.</summary>
internal sealed class TransferBudget(long bytes)
{
    private long free = bytes;

    /// <summary>A transfer must leave as much free as it already <paramref name="holds"/>, so that a few stalled ones cannot take it all.</summary>
    public bool TryTake(long amount, long holds)
    {
        if (Interlocked.Add(ref free, -amount) >= holds)
        {
            return true;
        }

        Return(amount);
        return false;
    }

    public void Return(long amount) => Interlocked.Add(ref free, amount);
}
