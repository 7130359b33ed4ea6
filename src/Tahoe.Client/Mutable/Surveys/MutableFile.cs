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

    /// <summary>Waits a random while, longer each time, so that rival writers fall out of step.</summary>
    public Task BackOffAsync(int attempt, CancellationToken cancellation) =>
        Task.Delay(TimeSpan.FromMilliseconds((0.2 + Random.Shared.NextDouble()) * (50 << Math.Min(attempt, 6))), Grid.Clock, cancellation);
}
