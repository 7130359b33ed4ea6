using Tahoe.Core.Caps;
using Tahoe.Core.Grid;
using Tahoe.Core.Mutable;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Mutable.Surveys;

/// <summary>One mutable file as one operation sees it.</summary>
internal sealed record MutableFile(GridContext Grid, MutableCap Cap, FileMemory Memory)
{
    public StorageIndex Index => Cap.Verifier.StorageIndex;

    public MutableWriteCap WriteCap => (MutableWriteCap)Cap;

    public MutableReadCap ReadCap => (MutableReadCap)Cap.ReadOnly;

    public Task<SlotResult> ReadTestWriteAsync(
        GridServer server, IReadOnlyDictionary<int, ShareChange> changes, IReadOnlyList<ByteRange> reads, CancellationToken cancellation) =>
        server.Storage.ReadTestWriteAsync(Index, MutableHashes.WriteEnabler(WriteCap, server.TubId.Span), Grid.LeaseFor(Index, server), changes, reads, cancellation);
}
