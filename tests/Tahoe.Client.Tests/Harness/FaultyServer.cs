using System.Collections.Concurrent;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Tests.Harness;

internal sealed record Call(string Verb, int Share = -1, long Offset = 0, long Length = 0);

/// <summary>A real server behind a line on which a test can record, delay, fail and alter calls.</summary>
internal sealed class FaultyServer(IStorageServer real) : IStorageServer
{
    private int working;
    private int hanging;

    public IStorageServer Real => real;

    public ConcurrentQueue<Call> Calls { get; } = new();

    public Func<Call, Task> Before { get; set; } = _ => Task.CompletedTask;

    public Func<Call, bool> HangsOn { get; set; } = _ => false;

    public Func<Call, bool> FailsOn { get; set; } = _ => false;

    public Func<Call, byte[], byte[]> AltersRead { get; set; } = (_, bytes) => bytes;

    public Func<byte[], Stream> Delivers { get; set; } = bytes => new MemoryStream(bytes);

    public bool IsWorking => Volatile.Read(ref working) > 0;

    public bool IsHanging => Volatile.Read(ref hanging) > 0;

    public IEnumerable<Call> CallsTo(string verb) => Calls.Where(call => call.Verb == verb);

    /// <summary>From now on, that byte of every share here reads with those bits inverted.</summary>
    public void Damage(long position, byte change = 0xff) => AltersRead = (call, bytes) =>
    {
        if (position >= call.Offset && position < call.Offset + bytes.Length)
        {
            bytes[position - call.Offset] ^= change;
        }

        return bytes;
    };

    public Task<ServerVersion> GetVersionAsync(CancellationToken cancellation) => real.GetVersionAsync(cancellation);

    public Task<IReadOnlySet<int>> ListSharesAsync(ShareKind kind, StorageIndex index, CancellationToken cancellation) =>
        PassAsync(new("list"), () => real.ListSharesAsync(kind, index, cancellation), cancellation);

    public Task<ShareRead?> OpenReadAsync(ShareKind kind, ShareId share, long offset, long length, CancellationToken cancellation)
    {
        var call = new Call("read", share.Number, offset, length);
        return PassAsync<ShareRead?>(call, async () =>
        {
            await using var read = await real.OpenReadAsync(kind, share, offset, length, cancellation);
            if (read is null)
            {
                return null;
            }

            var bytes = new byte[read.Length];
            await read.Content.ReadExactlyAsync(bytes, cancellation);
            bytes = AltersRead(call, bytes);
            return new(bytes.Length, Delivers(bytes));
        }, cancellation);
    }

    public Task<Allocation> AllocateAsync(StorageIndex index, IReadOnlySet<int> shares, long size, Secret uploadSecret, LeaseSecrets lease, CancellationToken cancellation) =>
        PassAsync(new("allocate"), () => real.AllocateAsync(index, shares, size, uploadSecret, lease, cancellation), cancellation);

    public Task<WriteResult> WriteAsync(ShareId share, Secret uploadSecret, long offset, ReadOnlyMemory<byte> data, CancellationToken cancellation) =>
        PassAsync(new("write", share.Number, offset, data.Length), () => real.WriteAsync(share, uploadSecret, offset, data, cancellation), cancellation);

    public Task<AbortOutcome> AbortAsync(ShareId share, Secret uploadSecret, CancellationToken cancellation) =>
        PassAsync(new("abort", share.Number), () => real.AbortAsync(share, uploadSecret, cancellation), cancellation);

    public Task<SlotResult> ReadTestWriteAsync(
        StorageIndex index, Secret writeEnabler, LeaseSecrets lease, IReadOnlyDictionary<int, ShareChange> changes, IReadOnlyList<ByteRange> reads, CancellationToken cancellation) =>
        PassAsync(new(changes.Count == 0 ? "peek" : "swap", Length: changes.Values.Sum(change => change.Writes.Sum(write => (long)write.Data.Length))), () => real.ReadTestWriteAsync(index, writeEnabler, lease, changes, reads, cancellation), cancellation);

    public Task<bool> AddLeaseAsync(StorageIndex index, LeaseSecrets lease, CancellationToken cancellation) =>
        PassAsync(new("lease"), () => real.AddLeaseAsync(index, lease, cancellation), cancellation);

    public Task<bool> AdviseCorruptAsync(ShareKind kind, ShareId share, string reason, CancellationToken cancellation) =>
        PassAsync(new("advise", share.Number), () => real.AdviseCorruptAsync(kind, share, reason, cancellation), cancellation);

    private async Task<T> PassAsync<T>(Call call, Func<Task<T>> forward, CancellationToken cancellation)
    {
        Calls.Enqueue(call);
        if (HangsOn(call))
        {
            Interlocked.Increment(ref hanging);
            await Task.Delay(Timeout.Infinite, cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            Interlocked.Decrement(ref hanging);
            cancellation.ThrowIfCancellationRequested();
        }

        Interlocked.Increment(ref working);
        try
        {
            await Before(call);
            return FailsOn(call) ? throw new StorageServerException(StorageFailure.Unavailable, "the line is down") : await forward();
        }
        finally
        {
            Interlocked.Decrement(ref working);
        }
    }
}
