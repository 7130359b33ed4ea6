using Tahoe.Cli.Admin;
using Tahoe.Cli.Blacklists;
using Tahoe.Cli.Containers;
using Tahoe.Cli.Debugging;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.LocalGrids;
using Tahoe.Cli.Nodes;
using Tahoe.Cli.Transfers;

// Every call builds every command, so a constructor only declares options; the work belongs in RunAsync.
return await CommandLine.RunAsync(args,
[
    new GridCommand(),

    new CreateNodeCommand(),
    new CreateClientCommand(),
    new CreateIntroducerCommand(),
    new CreateStatsGathererCommand(),
    new RunCommand(),
    new ContainerCommand(),

    new AdminCommand(),
    new BlacklistCommand(),
    new DebugCommand(),

    new PutCommand(),
    new GetCommand(),
]);
