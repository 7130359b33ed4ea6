using System.CommandLine;
using System.Globalization;
using Tahoe.Cli.Nodes;
using Tahoe.Node.Servers;
using Tahoe.Storage.Reports;

namespace Tahoe.Cli.Admin;

/// <summary>A command that reads a server's lease database, whether or not the server runs.</summary>
internal abstract class ReportCommand(string name, string description) : NodeDirectoryCommand(name, description)
{
    protected static string Time(DateTimeOffset time) => time.UtcDateTime.ToString("yyyy-MM-dd'T'HH:mm:ss'Z'", CultureInfo.InvariantCulture);

    protected static string Amount(Usage usage) => $"{usage.Shares:N0} {(usage.Shares == 1 ? "share" : "shares")}, {usage.Bytes:N0} bytes";

    protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        await using var server = new ServerView(DirectoryOf(line));
        await PrintAsync(await server.OpenReportsAsync(), Output(line), stopping);
        return 0;
    }

    protected abstract Task PrintAsync(StorageReports reports, TextWriter output, CancellationToken stopping);
}
