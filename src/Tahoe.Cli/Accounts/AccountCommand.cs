using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.Terminal;
using Tahoe.Core.Accounts;

namespace Tahoe.Cli.Accounts;

internal sealed class AccountCommand : Command
{
    public AccountCommand()
        : base("account", "Manage a running server's accounts, quotas and trusted keys.")
    {
        Command[] commands =
        [
            new AddCommand(), new ListCommand(), new UsageCommand(), new SetQuotaCommand(), new RenameCommand(),
            new SwitchCommand("disable", "Refuse an account, and those that it covers, everything. Its leases do not expire meanwhile.", enabled: false),
            new SwitchCommand("enable", "Undo 'disable'.", enabled: true),
            new RotateCommand(), new RemoveCommand(), .. KeyCommands.Create(),
        ];
        Array.ForEach(commands, Add);
    }

    // Printed even with --quiet: the server cannot show it again.
    private static void Print(AccountAddress address) =>
        Console.WriteLine($"# For private/servers.yaml. Whoever has this uses account {address.Id}.\n{address.ServersYaml}");

    private sealed class AddCommand : AdminTask
    {
        private readonly Argument<string> name;
        private readonly Option<string> quota;
        private readonly Option<string> id;

        public AddCommand()
            : base("add", "Add an account, and print its entry for servers.yaml.")
        {
            name = DeclareRequired("NAME", "Your pet name for it.");
            quota = Declare(QuotaOption("The most that it, with the accounts that it covers, may lease, such as 5GB."));
            id = Declare(new Option<string>("--id") { Description = "Its id, such as 1.4 to nest it in account 1 [default: the first unused number].", HelpName = "ID" });
        }

        protected override async Task RunAsync(IAccountAdmin server, ParseResult line, CancellationToken stopping) => Print(await server.AddAsync(
            line.GetRequiredValue(name), ReadQuota(line.GetValue(quota)), line.GetValue(id) is { } text ? Inputs.Read("--id", text, AccountId.Parse) : null, stopping));
    }

    private sealed class ListCommand() : AdminTask("list", "Show each account's id, state, quota, pet name and friend's key.")
    {
        protected override async Task RunAsync(IAccountAdmin server, ParseResult line, CancellationToken stopping) => Report.WriteTable(
            Output(line),
            ["ID", "STATE", "QUOTA", "NAME", "KEY"],
            (await server.ListAsync(stopping)).Where(account => AccountId.TryParse(account.Id, out _))
                .Select(account => new object?[] { account.Id, account.State, Report.Size(account.Quota), account.Name, account.Key?.ToString() }));
    }

    private sealed class SetQuotaCommand : AdminTask
    {
        private readonly Argument<string> account;
        private readonly Argument<string> size;

        public SetQuotaCommand()
            : base("set-quota", "Change an account's quota. One below its usage deletes nothing.") =>
            (account, size) = (DeclareAccount(), DeclareRequired("SIZE", $"Such as 5GB, or '{NoQuota}'."));

        protected override Task RunAsync(IAccountAdmin server, ParseResult line, CancellationToken stopping) =>
            server.SetQuotaAsync(line.GetRequiredValue(account), ReadQuota(line.GetRequiredValue(size)), stopping);
    }

    private sealed class RenameCommand : AdminTask
    {
        private readonly Argument<string> account;
        private readonly Argument<string> name;

        public RenameCommand()
            : base("rename", "Give an account another pet name.") => (account, name) = (DeclareAccount(), DeclareRequired("NAME", "The new pet name."));

        protected override Task RunAsync(IAccountAdmin server, ParseResult line, CancellationToken stopping) =>
            server.RenameAsync(line.GetRequiredValue(account), line.GetRequiredValue(name), stopping);
    }

    private sealed class SwitchCommand : AdminTask
    {
        private readonly Argument<string> account;
        private readonly bool enabled;

        public SwitchCommand(string name, string description, bool enabled)
            : base(name, description) => (account, this.enabled) = (DeclareAccount(), enabled);

        protected override Task RunAsync(IAccountAdmin server, ParseResult line, CancellationToken stopping) => server.SetEnabledAsync(line.GetRequiredValue(account), enabled, stopping);
    }

    private sealed class RotateCommand : AdminTask
    {
        private readonly Argument<string> account;

        public RotateCommand()
            : base("rotate", "Replace an account's swissnum, and print its new entry for servers.yaml.") => account = DeclareAccount();

        protected override async Task RunAsync(IAccountAdmin server, ParseResult line, CancellationToken stopping) => Print(await server.RotateAsync(line.GetRequiredValue(account), stopping));
    }

    private sealed class RemoveCommand : AdminTask
    {
        private readonly Argument<string> account;
        private readonly Option<bool> recursive;

        public RemoveCommand()
            : base("remove", "Remove an account and drop its leases, or withdraw an invitation. Shares that nobody else leases expire after one more lease period.")
        {
            account = DeclareAccount();
            recursive = Declare(new Option<bool>("--recursive") { Description = "Also drop the leases of the unnamed accounts that it covers." });
        }

        protected override async Task RunAsync(IAccountAdmin server, ParseResult line, CancellationToken stopping)
        {
            var removal = await server.RemoveAsync(line.GetRequiredValue(account), stopping, line.GetValue(recursive));
            var (shares, bytes, expires) = removal;
            Output(line).WriteLine(shares == 0
                ? "Removed. No share lost its last lease."
                : $"Removed. Shares that nobody else leases: {shares:N0}, {Amounts.Bytes(bytes)}. {(expires ? "Expiry deletes them after one more lease period." : "They stay until expire.enabled is set.")}");
            if (removal.FriendFile is { } file)
            {
                Output(line).WriteLine($"The node still uses this friend's storage. To stop that, delete {file} in its directory.");
            }
        }
    }
}
