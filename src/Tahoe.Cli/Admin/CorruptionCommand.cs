using Tahoe.Storage.Reports;

namespace Tahoe.Cli.Admin;

internal sealed class CorruptionCommand() : ReportCommand("corruption", "List the shares that clients or the scrub found corrupt, newest first.")
{
    protected override async Task PrintAsync(StorageReports reports, TextWriter output, CancellationToken stopping)
    {
        var found = await reports.ListCorruptionAsync();
        foreach (var report in found)
        {
            output.WriteLine($"{Time(report.ReportedAt)} {report.Share} {report.Source.ToString().ToLowerInvariant()}: {report.Reason}");
        }

        if (found is [])
        {
            output.WriteLine("No corruption has been reported.");
        }
    }
}
