using Tahoe.Core.Shares;
using Tahoe.Node.Monitoring;
using Tahoe.Storage.Corruption;
using Tahoe.Storage.Reports;

namespace Tahoe.Node.Servers.Figures;

/// <summary>What expiry would delete so many days ahead, if nothing were renewed.</summary>
/// <param name="IsPartial">There was more than is worth counting for a page.</param>
internal sealed record ExpiryForecast(int Days, Usage Freed, bool IsPartial);

internal sealed record LeaseOutlook(IReadOnlyList<LeaseAges> Ages, IReadOnlyList<ExpiryForecast> Forecasts);

/// <summary>What the storage page shows. A part that could not be read is null, so that the page still helps in an outage.</summary>
internal sealed record StorageOverview(SpaceStatus? Space, HoldingStatus? Held, LeaseOutlook? Leases, IReadOnlyList<CorruptionReport>? Reports);

/// <summary>Gathers a <see cref="StorageOverview"/>. Anyone may ask for the page, so callers share each reading.</summary>
internal sealed class StorageOverviewReader(ServerMonitor monitor, TimeProvider clock)
{
    private const int MostSharesForecast = 50_000;

    private static readonly int[] DaysAhead = [0, 7, 14];

    private readonly SharedReading<SpaceStatus> space = new(monitor.ReadSpaceAsync, TimeSpan.Zero, clock);
    private readonly SharedReading<HoldingStatus> held = new(monitor.ReadHoldingsAsync, TimeSpan.Zero, clock);
    private readonly SharedReading<IReadOnlyList<CorruptionReport>> reports = new(_ => monitor.Server.Reports.ListCorruptionAsync(), TimeSpan.Zero, clock);

    // This one reads whole indexes. It is left to finish, and serves the next look if this one cannot wait.
    private readonly SharedReading<LeaseOutlook> leases = new(_ => ReadLeasesAsync(monitor.Server.Reports), TimeSpan.FromSeconds(30), clock);

    public async Task<StorageOverview> ReadAsync(CancellationToken cancellation)
    {
        var readings = (TryAsync(space, cancellation), TryAsync(held, cancellation), TryAsync(leases, cancellation), TryAsync(reports, cancellation));
        return new(await readings.Item1, await readings.Item2, await readings.Item3, await readings.Item4);
    }

    private static async Task<LeaseOutlook> ReadLeasesAsync(StorageReports reports)
    {
        List<ExpiryForecast> forecasts = [];
        foreach (var days in DaysAhead)
        {
            var freed = await reports.ListExpiringAsync(TimeSpan.FromDays(days), CancellationToken.None).Take(MostSharesForecast)
                .AggregateAsync(default(Usage), (sum, share) => sum + new Usage(1, share.Size));
            forecasts.Add(new(days, freed, freed.Shares == MostSharesForecast));
        }

        return new(await reports.GetLeaseAgesAsync(), forecasts);
    }

    private static async Task<T?> TryAsync<T>(SharedReading<T> reading, CancellationToken cancellation)
        where T : class
    {
        try
        {
            return await reading.GetAsync(cancellation);
        }
        catch (Exception error) when (error is StorageServerException or IOException or TimeoutException)
        {
            return null;
        }
    }
}
