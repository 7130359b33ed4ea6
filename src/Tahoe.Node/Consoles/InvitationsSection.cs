using Tahoe.Core.Accounts;
using Tahoe.Web.Errors;
using Tahoe.Web.Pages;
using Tahoe.Web.Requests;

namespace Tahoe.Node.Consoles;

internal sealed class InvitationsSection(IAccountAdmin admin) : IConsoleSection
{
    public string Name => "Invitations";

    public async Task<Outcome?> ChangeAsync(WebRequest request)
    {
        switch (request.Verb)
        {
            case "invite":
                var name = AccountsSection.NameIn(request);
                var invitation = await admin.InviteAsync(name, AccountsSection.QuotaIn(request), request.Arguments.Flag("one-way"), request.Cancellation);
                return new($"{name} is invited", "They give this line to 'tahoe accept-invitation'. It works once, and the server cannot show it again.", invitation.Reveal());
            case "withdraw":
                await admin.WithdrawAsync(request.Arguments.Required("account"), request.Cancellation);
                return null;
            default:
                throw WebError.BadRequest("t= must be invite or withdraw.");
        }
    }

    public async Task<Func<IPage>> ShowAsync(WebRequest request, Outcome? outcome)
    {
        var open = (await admin.ListAsync(request.Cancellation)).Where(account => account.State == AccountState.Invited).ToList();
        return () => new InvitationsPage(request, outcome, open);
    }
}
