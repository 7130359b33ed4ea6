using System.CommandLine;

namespace Tahoe.Cli.Debugging;

internal sealed class DebugCommand : Command
{
    public DebugCommand()
        : base("debug", "Look inside caps, shares and running nodes.")
    {
        Add(new DumpShareCommand());
        Add(new DumpCapCommand());
        Add(new FindSharesCommand());
        Add(new CatalogSharesCommand());
        Add(new CorruptShareCommand());
        Add(new TailCommand());
    }
}
