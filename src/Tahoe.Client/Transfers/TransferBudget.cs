namespace Tahoe.Client.Transfers;

/// <summary>The memory that all transfers together may spend on working ahead. None ever waits for it.</summary>
internal sealed class TransferBudget(long bytes)
{
    private long free = bytes;

    public bool TryTake(long amount)
    {
        if (Interlocked.Add(ref free, -amount) >= 0)
        {
            return true;
        }

        Return(amount);
        return false;
    }

    public void Return(long amount) => Interlocked.Add(ref free, amount);
}
