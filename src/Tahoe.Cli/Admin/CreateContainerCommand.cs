using System.CommandLine;
using Tahoe.Cli.Nodes;
using Tahoe.Node.Stores;

namespace Tahoe.Cli.Admin;

internal sealed class CreateContainerCommand() : NodeDirectoryCommand("create-container", "Create the bucket, container or schema that tahoe.cfg names.")
{
    protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var tools = new StoreTools(DirectoryOf(line));
        tools.Warnings.ToList().ForEach(Console.Error.WriteLine);
        await tools.CreateContainerAsync(Output(line).WriteLine, stopping);
        return 0;
    }
}
