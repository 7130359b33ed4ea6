using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Node.Stores;
using Tahoe.Storage.Moving;

namespace Tahoe.Cli.Admin;

internal sealed class MigrateCommand : SweepCommand
{
    private readonly Option<string> to;
    private readonly Option<bool> keepSource;

    public MigrateCommand()
        : base("migrate", "Move a stopped server's shares and leases to another backend. If interrupted, run it again.")
    {
        to = Declare(new Option<string>("--to") { Description = "A file like tahoe.cfg, whose [storage] section names the new store.", HelpName = "CONFIG", Required = true });
        keepSource = Declare(new Option<bool>("--keep-source") { Description = "Leave the old copies in place, out of service.", Arity = ArgumentArity.Zero });
    }

    protected override async Task<int> SweepAsync(ParseResult line, ShareSweep sweep, Action<string> say, CancellationToken stopping)
    {
        var destination = line.GetRequiredValue(to) is [_, ..] path ? path : throw new CommandException("--to must name a file.");
        await new Migration(DirectoryOf(line), destination, line.GetValue(keepSource), say).RunAsync(sweep, stopping);
        return 0;
    }
}
