using System.CommandLine;

namespace Tahoe.Cli.Admin;

internal sealed class AdminCommand : Command
{
    public AdminCommand()
        : base("admin", "Look after a storage server.")
    {
        Add(new StorageStatusCommand());
        Add(new ExpireCommand());
        Add(new CorruptionCommand());
        Add(new CreateContainerCommand());
        Add(new CheckBackendCommand());
        Add(new MigrateCommand());
        Add(new ExportCommand());
        Add(KeyPairCommand.Generate());
        Add(KeyPairCommand.Derive());
    }
}
