using Tahoe.Storage.Background;

namespace Tahoe.Storage.Crawling;

/// <param name="Indexes">Different storage indexes seen in the walk so far.</param>
/// <param name="IndexesInLastCycle">The number of files of which the last whole walk found a share.</param>
/// <param name="Discovered">Shares that had no record, since the database was made.</param>
/// <param name="Vanished">Shares that were gone though the server had not deleted them, since the database was made.</param>
/// <param name="IsFirstImport">The store's first crawl is not over, so the leases inside containers are all that ever were.</param>
/// <param name="NewestImport">The latest renewal among those.</param>
public sealed record CrawlProgress(
    WalkProgress? Walk = null,
    long Indexes = 0,
    long IndexesInLastCycle = 0,
    long Discovered = 0,
    long Vanished = 0,
    bool IsFirstImport = false,
    DateTimeOffset? NewestImport = null)
{
    public WalkProgress Walk { get; init; } = Walk ?? new();
}
