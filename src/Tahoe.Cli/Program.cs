using Tahoe.Cli.Accounts;
using Tahoe.Cli.Admin;
using Tahoe.Cli.Aliases;
using Tahoe.Cli.Authority;
using Tahoe.Cli.Backups;
using Tahoe.Cli.Blacklists;
using Tahoe.Cli.Checking;
using Tahoe.Cli.Containers;
using Tahoe.Cli.Copying;
using Tahoe.Cli.Debugging;
using Tahoe.Cli.Directories;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.LocalGrids;
using Tahoe.Cli.Nodes;
using Tahoe.Cli.Status;
using Tahoe.Cli.Transfers;
using Tahoe.Node.Creation;

// Every call builds every command, so a constructor only declares options; the work belongs in RunAsync.
return await CommandLine.RunAsync(args,
[
    new GridCommand(),

    new CreateNodeCommand(),
    new CreateClientCommand(),
    new CreateIntroducerCommand(),
    new CreateServiceCommand(NewNode.StatsGatherer, "to which the nodes of a fleet report their figures"),
    new CreateServiceCommand(NewNode.LogGatherer, "to which nodes send their logs"),
    new CreateServiceCommand(NewNode.KeyGenerator, "which makes the keys of slow gateways' mutable files"),
    new RunCommand(),
    new ContainerCommand(),
    new StartCommand(),
    new StopCommand(),
    new RestartCommand(),
    new StatusCommand(),

    new CreateAliasCommand(),
    new AddAliasCommand(),
    new ListAliasesCommand(),

    new AccountCommand(),
    new AuthorityCommand(),
    new InviteCommand(),
    new AcceptInvitationCommand(),

    new AdminCommand(),
    new BlacklistCommand(),
    new DebugCommand(),

    new PutCommand(),
    new GetCommand(),
    new CopyCommand(),
    new BackupCommand(),

    new ListCommand(),
    new MakeDirectoryCommand(),
    new LinkCommand(),
    new MoveCommand(),
    new UnlinkCommand(),
    new WebOpenCommand(),

    new CheckCommand(),
    new DeepCheckCommand(),
    new ManifestCommand(),
    new StatsCommand(),
]);
