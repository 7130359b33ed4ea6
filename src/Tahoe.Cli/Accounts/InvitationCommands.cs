using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.Terminal;
using Tahoe.Core.Accounts;
using Tahoe.Core.Authority;
using Tahoe.Node.Cards;

namespace Tahoe.Cli.Accounts;

internal sealed class InviteCommand : AdminTask
{
    private readonly Argument<string> name;
    private readonly Option<string> quota;
    private readonly Option<bool> oneWay;

    public InviteCommand()
        : base("invite", "Print an invitation to use this running server. It works once, and lasts until then.")
    {
        name = DeclareRequired("NAME", "Your pet name for whoever accepts it.");
        quota = Declare(QuotaOption("The most that they may lease here, such as 5GB."));
        oneWay = DeclareFlag("--one-way", "Ask for no storage in return.");
    }

    // Printed even with --quiet: the server cannot show it again.
    protected override async Task RunAsync(IAccountAdmin server, ParseResult line, CancellationToken stopping) =>
        Console.WriteLine((await server.InviteAsync(line.GetRequiredValue(name), ReadQuota(line.GetValue(quota)), line.GetValue(oneWay), stopping)).Reveal());
}

internal sealed class AcceptInvitationCommand : TahoeCommand
{
    private readonly Argument<string> name;
    private readonly Option<string> quota;
    private readonly Option<bool> oneWay;

    public AcceptInvitationCommand()
        : base("accept-invitation", "Accept the invitation on standard input, so that you and the inviter may use each other's storage.")
    {
        name = DeclareRequired("NAME", "Your pet name for the inviter.");
        quota = Declare(AdminTask.QuotaOption("The most that they may lease here, such as 5GB."));
        oneWay = DeclareFlag("--one-way", "Offer no storage in return.");
    }

    protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var (holder, limit) = (new CardHolder(CommandLine.DirectoryOf(line), Console.Error.WriteLine), AdminTask.ReadQuota(line.GetValue(quota)));
        var invitation = Inputs.Read("Standard input", await Inputs.ReadTextAsync(null, "Invitation: ", stopping), Invitation.Parse);
        var (friend, isMutual) = await holder.AcceptAsync(invitation, line.GetRequiredValue(name), limit, line.GetValue(oneWay), stopping);
        Output(line).WriteLine($"You may use the storage of {Quoting.Quoted(friend.Name)}{(isMutual ? ", and they may use yours" : "")}. Their key is {friend.Offer.Card.Root}.");
        return 0;
    }
}
