using System.CommandLine;
using Tahoe.Cli.Nodes;
using Tahoe.Node.Stores;

namespace Tahoe.Cli.Admin;

internal sealed class CheckBackendCommand() : NodeDirectoryCommand("check-backend", "Write, read, list and delete a probe in the backend, and name what is wrong.")
{
    protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var (tools, output) = (new StoreTools(DirectoryOf(line)), Output(line));
        tools.Warnings.ToList().ForEach(Console.Error.WriteLine);
        output.WriteLine($"{await tools.CheckAsync(step => output.WriteLine($"{step}: ok"), stopping)} works.");
        return 0;
    }
}
