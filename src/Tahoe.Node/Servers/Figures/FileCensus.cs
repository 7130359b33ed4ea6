using Tahoe.Core.Shares;
using Tahoe.Storage.Reports;

namespace Tahoe.Node.Servers.Figures;

/// <summary>Counts a server's files. That reads the whole index of shares, so a large one is counted hourly, and only while someone looks.</summary>
internal sealed class FileCensus(StorageReports reports, TimeProvider clock)
{
    private const int SharesCountedOnDemand = 20_000;

    private static readonly TimeSpan Rest = TimeSpan.FromHours(1);

    private TaskCompletionSource wanted = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private long files = -1;

    public async Task<long?> GetAsync(long shares, CancellationToken cancellation)
    {
        if (shares <= SharesCountedOnDemand)
        {
            return files = await reports.CountFilesAsync(cancellation);
        }

        wanted.TrySetResult();
        return Volatile.Read(ref files) is >= 0 and var counted ? counted : null;
    }

    public async Task RunAsync(CancellationToken stopping)
    {
        while (true)
        {
            await wanted.Task.WaitAsync(stopping);
            try
            {
                files = await reports.CountFilesAsync(stopping);
                await Task.Delay(Rest, clock, stopping);
            }
            catch (StorageServerException)
            {
                // Readiness reports the outage, and the next look tries again.
            }

            wanted = new(TaskCreationOptions.RunContinuationsAsynchronously);
        }
    }
}
