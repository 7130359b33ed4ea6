using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Tests.Simulation;

internal enum Condition
{
    Well,
    Slow,
    Full,

    /// <summary>Clients know that it is away.</summary>
    Down,
    CrashesMidway,
    HangsMidway,

    /// <summary>It does what it is asked, but some of its answers never arrive.</summary>
    LosesReplies,
    GarblesReads,
    DeniesShares,
    ClaimsShares,

    /// <summary>It acknowledges writes and stores nothing.</summary>
    DropsWrites,
}

/// <summary>A <see cref="Simulation.Machine"/> as clients meet it. It notes every lease that the core acknowledges.</summary>
internal sealed class SimulatedServer(Machine machine, SimulatedTime time) : IStorageServer
{
    private int calls;

    public Machine Machine => machine;

    public Condition Condition { get; set; }

    /// <summary>Decides when and where the condition strikes.</summary>
    public int Luck { get; set; }

    /// <summary>Whether it gives a reader what it holds.</summary>
    public bool Serves => Condition is Condition.Well or Condition.Slow or Condition.Full;

    public void BeginRound() => calls = 0;

    public Task<ServerVersion> GetVersionAsync(CancellationToken cancellation) => PassAsync(core => core.GetVersionAsync(cancellation), cancellation);

    public Task<IReadOnlySet<int>> ListSharesAsync(ShareKind kind, StorageIndex index, CancellationToken cancellation) =>
        PassAsync(async core => Misreport(await core.ListSharesAsync(kind, index, cancellation)), cancellation);

    public Task<ShareRead?> OpenReadAsync(ShareKind kind, ShareId share, long offset, long length, CancellationToken cancellation) => PassAsync<ShareRead?>(
        async core =>
        {
            // Asked for a share that it only claims, it serves another.
            var served = Condition == Condition.ClaimsShares ? share with { Number = machine.SharesOf(share.Index).FirstOrDefault() } : share;
            await using var read = await core.OpenReadAsync(kind, served, offset, length, cancellation);
            if (read is null)
            {
                return null;
            }

            var bytes = new byte[read.Length];
            await read.Content.ReadExactlyAsync(bytes, cancellation);
            bytes = Garble(bytes);
            return new(bytes.Length, new MemoryStream(bytes));
        },
        cancellation);

    public async Task<Allocation> AllocateAsync(StorageIndex index, IReadOnlySet<int> shares, long size, Secret uploadSecret, LeaseSecrets lease, CancellationToken cancellation)
    {
        var allocation = await PassAsync(core => core.AllocateAsync(index, shares, size, uploadSecret, lease, cancellation), cancellation);
        machine.NoteLeased(index, allocation.AlreadyHave);
        return allocation with { AlreadyHave = Misreport(allocation.AlreadyHave) };
    }

    public async Task<WriteResult> WriteAsync(ShareId share, Secret uploadSecret, long offset, ReadOnlyMemory<byte> data, CancellationToken cancellation)
    {
        if (Condition == Condition.DropsWrites)
        {
            return new(WriteOutcome.Complete, []);
        }

        var result = await PassAsync(core => core.WriteAsync(share, uploadSecret, offset, data, cancellation), cancellation);
        machine.NoteLeased(share.Index, result.Outcome == WriteOutcome.Complete ? [share.Number] : []);
        return result;
    }

    public Task<AbortOutcome> AbortAsync(ShareId share, Secret uploadSecret, CancellationToken cancellation) =>
        PassAsync(core => core.AbortAsync(share, uploadSecret, cancellation), cancellation);

    public async Task<SlotResult> ReadTestWriteAsync(
        StorageIndex index, Secret writeEnabler, LeaseSecrets lease, IReadOnlyDictionary<int, ShareChange> changes, IReadOnlyList<ByteRange> reads, CancellationToken cancellation)
    {
        var made = Condition == Condition.DropsWrites ? new Dictionary<int, ShareChange>() : changes;
        var result = await PassAsync(core => core.ReadTestWriteAsync(index, writeEnabler, lease, made, reads, cancellation), cancellation);
        machine.NoteLeased(index, result.Outcome == SlotOutcome.Written ? made.Keys : []);
        return result with
        {
            Reads = Misreport(result.Reads.Keys.ToHashSet()).Where(_ => result.Reads.Count > 0).ToDictionary(
                number => number,
                IReadOnlyList<ReadOnlyMemory<byte>> (number) => [.. result.Reads.GetValueOrDefault(number, result.Reads.Values.First()).Select(read => Garble(read.ToArray()))]),
        };
    }

    public async Task<bool> AddLeaseAsync(StorageIndex index, LeaseSecrets lease, CancellationToken cancellation)
    {
        var found = await PassAsync(core => core.AddLeaseAsync(index, lease, cancellation), cancellation);
        machine.NoteLeased(index, found ? machine.SharesOf(index) : []);
        return found;
    }

    public Task<bool> AdviseCorruptAsync(ShareKind kind, ShareId share, string reason, CancellationToken cancellation) =>
        PassAsync(core => core.AdviseCorruptAsync(kind, share, reason, cancellation), cancellation);

    private IReadOnlySet<int> Misreport(IReadOnlySet<int> held) => Condition switch
    {
        Condition.DeniesShares => new HashSet<int>(),
        Condition.ClaimsShares => new HashSet<int>(held) { Luck % 3, Luck % 5, 200 },
        _ => held,
    };

    private byte[] Garble(byte[] bytes)
    {
        if (Condition != Condition.GarblesReads || bytes.Length == 0)
        {
            return bytes;
        }

        bytes[Luck % bytes.Length] ^= 1;
        return Luck % 4 == 0 ? bytes[..(Luck % bytes.Length)] : bytes;
    }

    private async Task<T> PassAsync<T>(Func<IStorageServer, Task<T>> forward, CancellationToken cancellation)
    {
        time.NoteCall();
        var (condition, number) = (Condition, Interlocked.Increment(ref calls));
        await (condition == Condition.Slow ? time.PauseAsync(TimeSpan.FromMilliseconds(500), cancellation)
            : condition == Condition.HangsMidway && number > Luck % 4 ? Task.Delay(Timeout.Infinite, cancellation)
            : Task.CompletedTask);
        var answer = machine.HasCrashed ? throw Lost() : await forward(machine.Core);
        return machine.HasCrashed || (condition == Condition.LosesReplies && (number + Luck) % 2 == 0) ? throw Lost() : answer;

        static StorageServerException Lost() => new(StorageFailure.Unavailable, "the connection was lost");
    }
}
