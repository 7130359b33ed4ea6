using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Core.Accounts;
using Tahoe.Core.Announcements;

namespace Tahoe.Cli.Accounts;

/// <summary>The commands of `tahoe account` about whose cards a server honours.</summary>
internal static class KeyCommands
{
    public static Command[] Create() =>
    [
        new TrustCommand(),
        new ChangeCommand("revoke", "Refuse every card and session that has a key anywhere in its chain.", (server, key, stopping) => server.RevokeAsync(key, stopping)),
        new ChangeCommand("forget", "Undo 'trust' or 'revoke'.", (server, key, stopping) => server.ForgetAsync(key, stopping)),
        new ListCommand(),
    ];

    private static Argument<string> KeyArgument() => new("KEY") { Description = "A public key: pub-v0-..." };

    private sealed class TrustCommand : AdminTask
    {
        private readonly Argument<string> key;
        private readonly Option<string> account;

        public TrustCommand()
            : base("trust", "Honour the cards that start from a root key.")
        {
            key = Declare(KeyArgument());
            account = Declare(new Option<string>("--account") { Description = "Only for this account and those that it covers [default: any].", HelpName = "ID" });
        }

        protected override async Task RunAsync(IAccountAdmin server, ParseResult line, CancellationToken stopping)
        {
            var scope = line.GetValue(account) is { } text ? Inputs.Read("--account", text, AccountId.Parse) : null;
            await server.TrustAsync(Inputs.Read("KEY", line.GetRequiredValue(key), NodePublicKey.Parse), scope, stopping);
            if (scope is null && (await server.ListAsync(stopping)).Any(known => known.Name is not null))
            {
                Console.Error.WriteLine("Warning: this key's cards can name any account, even those in 'tahoe account list'. Run this again with --account to confine it.");
            }
        }
    }

    private sealed class ChangeCommand : AdminTask
    {
        private readonly Argument<string> key;
        private readonly Func<IAccountAdmin, NodePublicKey, CancellationToken, Task> change;

        public ChangeCommand(string name, string description, Func<IAccountAdmin, NodePublicKey, CancellationToken, Task> change)
            : base(name, description) => (key, this.change) = (Declare(KeyArgument()), change);

        protected override Task RunAsync(IAccountAdmin server, ParseResult line, CancellationToken stopping) =>
            change(server, Inputs.Read("KEY", line.GetRequiredValue(key), NodePublicKey.Parse), stopping);
    }

    private sealed class ListCommand() : AdminTask("keys", "Show the trusted and the revoked keys.")
    {
        protected override async Task RunAsync(IAccountAdmin server, ParseResult line, CancellationToken stopping) => Report.WriteTable(
            Output(line),
            ["KEY", "STATE", "ACCOUNT"],
            (await server.ListKeysAsync(stopping)).Select(known => new object?[] { $"{known.Key}", known.IsRevoked ? "revoked" : "trusted", known.IsRevoked ? null : $"{known.Scope ?? (object)"any"}" }));
    }
}
