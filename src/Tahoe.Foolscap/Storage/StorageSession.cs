using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Foolscap.Banana;
using Tahoe.Foolscap.Calls;

namespace Tahoe.Foolscap.Storage;

/// <summary>A storage server as one connection shows it. Its references, and so its uploads, end with that connection.</summary>
internal sealed class StorageSession
{
    /// <summary>Every announced server may send this much unasked, so shares are read in pieces.</summary>
    public const int MaxAnswerBytes = 4 << 20;

    // The sequence number, root hash and salt, which tell one version of a mutable share from another.
    private const int VersionBytes = 57;
    private const int MaxReasonLength = 8192;
    private static readonly TimeSpan VersionWait = TimeSpan.FromSeconds(5);

    private readonly Connection connection;
    private readonly RemoteObject server;
    private readonly TimeProvider clock;
    private Task<ServerVersion>? versionAsked;
    private ServerVersion? lastVersion;

    public StorageSession(Connection connection, RemoteObject server, TimeProvider clock)
    {
        (this.connection, this.server, this.clock) = (connection, server, clock);
        connection.Trust(MaxAnswerBytes);
        Readers = new(connection, server);
        Writers = new(connection, server);
    }

    public RemoteReaders Readers { get; }

    public RemoteWriters Writers { get; }

    public bool IsOver => connection.Closing.IsCancellationRequested;

    /// <summary>The question can wait long behind transfers on a slow link. While those move, the last answer stands.</summary>
    public async Task<ServerVersion> GetVersionAsync(CancellationToken cancellation)
    {
        var started = clock.GetTimestamp();
        var asked = versionAsked = versionAsked is { IsCompleted: false } earlier
            ? earlier
            : connection.CallAsync(server, "get_version", [], answer => lastVersion = answer.AsVersion(), CancellationToken.None);
        while (true)
        {
            try
            {
                return await asked.WaitAsync(VersionWait, clock, cancellation);
            }
            catch (TimeoutException)
            {
                if (connection.Progressed > started && lastVersion is { } version)
                {
                    return version;
                }
            }
        }
    }

    public async Task<IReadOnlySet<int>> ListAsync(ShareKind kind, StorageIndex index, CancellationToken cancellation) =>
        kind == ShareKind.Immutable ? await Readers.ListAsync(index, cancellation) : (await ReadSlotAsync(index, [], [], cancellation)).Keys.ToHashSet();

    /// <returns>The range and the mark of the version that it is from, or null if the share is absent.</returns>
    public async Task<IReadOnlyList<ReadOnlyMemory<byte>>?> ReadSlotAsync(ShareId share, ByteRange range, CancellationToken cancellation) =>
        (await ReadSlotAsync(share.Index, [share.Number], [range, new(0, VersionBytes)], cancellation)).GetValueOrDefault(share.Number);

    public async Task<SlotResult> ChangeSlotAsync(
        StorageIndex index, Secret writeEnabler, LeaseSecrets lease, IReadOnlyDictionary<int, ShareChange> changes, IReadOnlyList<ByteRange> reads, CancellationToken cancellation)
    {
        try
        {
            return await connection.CallAsync(
                server,
                "slot_testv_and_readv_and_writev",
                [
                    index.ToBytes(),
                    Group.Tuple(writeEnabler.ToBytes(), lease.Renew.ToBytes(), lease.Cancel.ToBytes()),
                    Group.Dictionary(changes.Select(share => (share.Key, StorageWire.Describe(share.Value)))),
                    StorageWire.Describe(reads),
                ],
                answer => answer.AsItems() is [bool written, var data]
                    ? new SlotResult(written ? SlotOutcome.Written : SlotOutcome.TestFailed, data.AsReads(reads))
                    : throw Values.Expected("a verdict and data"),
                cancellation);
        }
        catch (CallFailedException error) when (error.ShortType == StorageWire.BadWriteEnabler)
        {
            return new(SlotOutcome.WrongWriteEnabler, new Dictionary<int, IReadOnlyList<ReadOnlyMemory<byte>>>());
        }
    }

    /// <summary>The answer does not say whether there was a share, so that is asked next.</summary>
    public async Task<bool> AddLeaseAsync(StorageIndex index, LeaseSecrets lease, CancellationToken cancellation)
    {
        await connection.CallAsync(server, "add_lease", [index.ToBytes(), lease.Renew.ToBytes(), lease.Cancel.ToBytes()], cancellation);
        try
        {
            if ((await ListAsync(ShareKind.Immutable, index, cancellation)).Count > 0)
            {
                return true;
            }
        }
        catch (CallFailedException)
        {
            // Python Tahoe fails when asked for the immutable shares of a mutable slot.
        }

        return (await ListAsync(ShareKind.Mutable, index, cancellation)).Count > 0;
    }

    public async Task<bool> AdviseCorruptAsync(ShareKind kind, ShareId share, string reason, CancellationToken cancellation)
    {
        var isHeld = (await ListAsync(kind, share.Index, cancellation)).Contains(share.Number);
        if (isHeld)
        {
            var text = reason[..Math.Min(reason.Length, MaxReasonLength)].ToBytes();
            await connection.CallAsync(server, "advise_corrupt_share", [StorageWire.NameOf(kind), share.Index.ToBytes(), share.Number, text], cancellation);
        }

        return isHeld;
    }

    private Task<Dictionary<int, IReadOnlyList<ReadOnlyMemory<byte>>>> ReadSlotAsync(StorageIndex index, int[] shares, ByteRange[] ranges, CancellationToken cancellation) =>
        connection.CallAsync(server, "slot_readv", [index.ToBytes(), Group.List(shares), StorageWire.Describe(ranges)], answer => answer.AsReads(ranges), cancellation);
}
