using Tahoe.Core.Shares;

namespace Tahoe.Storage.Instruments;

/// <summary>What a server has done since it started, over any protocol. The operations bear Python Tahoe's names.</summary>
public sealed class ServerInstruments
{
    private readonly List<OperationTimer> operations = [];
    private long bytesAdded;
    private long bytesFreed;
    private long bytesReceived;
    private long bytesSent;

    internal ServerInstruments(TimeProvider clock)
    {
        (Allocate, Write, Close, Abort) = (Timer("allocate"), Timer("write"), Timer("close"), Timer("abort"));
        (Get, Read, ListSlot, ReadSlot, WriteSlot) = (Timer("get"), Timer("read"), Timer("list"), Timer("readv"), Timer("writev"));
        AddLease = Timer("add-lease");

        // No protocol carries these two any longer, but monitoring tools ask for them.
        Timer("renew");
        Timer("cancel");

        OperationTimer Timer(string name)
        {
            operations.Add(new(name, clock));
            return operations[^1];
        }
    }

    /// <summary>The data of the immutable shares that were completed.</summary>
    public long BytesAdded => Volatile.Read(ref bytesAdded);

    /// <summary>The data of the shares that expired, or that their writer deleted.</summary>
    public long BytesFreed => Volatile.Read(ref bytesFreed);

    /// <summary>Share data from clients.</summary>
    public long BytesReceived => Volatile.Read(ref bytesReceived);

    /// <summary>Share data to clients.</summary>
    public long BytesSent => Volatile.Read(ref bytesSent);

    internal OperationTimer Allocate { get; }

    internal OperationTimer Write { get; }

    internal OperationTimer Close { get; }

    internal OperationTimer Abort { get; }

    internal OperationTimer Get { get; }

    internal OperationTimer Read { get; }

    internal OperationTimer ListSlot { get; }

    internal OperationTimer ReadSlot { get; }

    internal OperationTimer WriteSlot { get; }

    internal OperationTimer AddLease { get; }

    internal IReadOnlyList<OperationTimer> Backend { get; set; } = [];

    /// <param name="withLatest">Whether to copy <see cref="OperationTimes.Latest"/>.</param>
    public IReadOnlyList<OperationTimes> ReadOperations(bool withLatest) => operations.ConvertAll(timer => timer.Read(withLatest));

    /// <summary>On a remote backend every attempt counts, and nothing that a cache answered.</summary>
    public IReadOnlyList<OperationTimes> ReadBackendRequests() => [.. Backend.Select(timer => timer.Read(withLatest: false))];

    internal void Added(long bytes) => Interlocked.Add(ref bytesAdded, bytes);

    internal void Freed(long bytes) => Interlocked.Add(ref bytesFreed, bytes);

    internal void Received(long bytes) => Interlocked.Add(ref bytesReceived, bytes);

    internal void Sent(long bytes) => Interlocked.Add(ref bytesSent, bytes);

    /// <summary>A read counts when it is closed, with the time spent on the store and none spent waiting for the client.</summary>
    internal async Task<ShareRead?> TimeReadAsync(ShareKind kind, Func<Task<ShareRead?>> open)
    {
        var timer = kind == ShareKind.Immutable ? Read : ReadSlot;
        var started = timer.Now;
        try
        {
            if (await open() is { } read)
            {
                return read with { Content = new TimedRead(read.Content, timer, timer.Now - started, this) };
            }

            timer.Record(timer.Now - started);
            return null;
        }
        catch (Exception error)
        {
            timer.Record(timer.Now - started, OperationTimer.IsFault(error));
            throw;
        }
    }

    /// <summary>A request that changes no share is how a holder of the write cap reads.</summary>
    internal async Task<SlotResult> TimeSlotAsync(IReadOnlyDictionary<int, ShareChange> changes, Func<ValueTask<SlotResult>> request)
    {
        var result = await (changes.Count == 0 ? ReadSlot : WriteSlot).TimeAsync(request);
        Received(changes.Values.Sum(change => change.Writes.Sum(write => (long)write.Data.Length)));
        Sent(result.Reads.Values.Sum(pieces => pieces.Sum(piece => (long)piece.Length)));
        return result;
    }
}
