namespace Tahoe.Client.Transfers;

/// <summary>What a client has stored and read since it was made. Checks and repairs do not count.</summary>
public sealed class TransferCounters
{
    internal TransferCounters()
    {
    }

    /// <summary>Immutable files that were stored, those that fit in their cap too.</summary>
    public TransferCounter Uploaded { get; } = new();

    /// <summary>Reads of immutable files from the grid, each range by itself, and the bytes that they yielded.</summary>
    public TransferCounter Downloaded { get; } = new();

    /// <summary>New versions of mutable files and directories, each with its whole size.</summary>
    public TransferCounter Published { get; } = new();

    /// <summary>Reads of the contents of mutable files and directories, and the bytes that they yielded.</summary>
    public TransferCounter Retrieved { get; } = new();
}

public sealed class TransferCounter
{
    private long files;
    private long bytes;

    internal TransferCounter()
    {
    }

    public long Files => Volatile.Read(ref files);

    public long Bytes => Volatile.Read(ref bytes);

    internal void AddFile(long size = 0)
    {
        Interlocked.Increment(ref files);
        AddBytes(size);
    }

    internal void AddBytes(long count) => Interlocked.Add(ref bytes, count);
}
