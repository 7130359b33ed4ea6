using System.CommandLine;
using Tahoe.Cli.Nodes;

namespace Tahoe.Cli.Containers;

internal sealed class IdentityCommand() : NodeDirectoryCommand("identity", "Print a node's keys and secrets, as a backup for 'container run --identity'.")
{
    protected override Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        Console.WriteLine(SavedIdentity.Save(DirectoryOf(line)));
        return Task.FromResult(0);
    }
}
