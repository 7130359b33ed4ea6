using System.CommandLine;

namespace Tahoe.Cli.Containers;

internal sealed class ContainerCommand : Command
{
    public ContainerCommand()
        : base("container", "Run and look after a node in a container.")
    {
        Add(new EntryPointCommand());
        Add(new IdentityCommand());
        Add(new ProbeCommand());
    }
}
