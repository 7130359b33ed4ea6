using Tahoe.Core.Accounts;
using Tahoe.Node.Configuration;
using Tahoe.Web.Errors;
using Tahoe.Web.Pages;
using Tahoe.Web.Requests;

namespace Tahoe.Node.Consoles;

/// <summary>The list of accounts, and with <c>account=</c> the page of one.</summary>
internal sealed class AccountsSection(IAccountAdmin admin) : IConsoleSection
{
    public string Name => "Accounts";

    /// <summary>An empty field means no quota.</summary>
    public static long? QuotaIn(WebRequest request) => Optional(request, "quota") is { } text ? Quantities.Size(text) : null;

    public static string NameIn(WebRequest request) => Optional(request, "name") ?? "";

    public async Task<Outcome?> ChangeAsync(WebRequest request)
    {
        var (account, cancellation) = (request.Arguments["account"] ?? "", request.Cancellation);
        switch (request.Verb)
        {
            case "add":
                var id = Optional(request, "id") is { } text ? AccountId.Parse(text) : null;
                return Hand("is ready", await admin.AddAsync(NameIn(request), QuotaIn(request), id, cancellation));
            case "rotate":
                return Hand("has a new address, and its old one no longer works", await admin.RotateAsync(account, cancellation));
            case "remove" when request.Arguments.Flag("sure"):
                return Describe(account, await admin.RemoveAsync(account, cancellation, request.Arguments.Flag("recursive")));
            default:
                await (request.Verb switch
                {
                    "set-quota" => admin.SetQuotaAsync(account, QuotaIn(request), cancellation),
                    "rename" => admin.RenameAsync(account, NameIn(request), cancellation),
                    "enable" or "disable" => admin.SetEnabledAsync(account, request.Verb == "enable", cancellation),
                    _ => throw WebError.BadRequest("t= must be add, set-quota, rename, enable, disable, rotate, or remove with sure=true."),
                });
                return null;
        }
    }

    public async Task<Func<IPage>> ShowAsync(WebRequest request, Outcome? outcome)
    {
        var accounts = await admin.ListAsync(request.Cancellation);
        return accounts.FirstOrDefault(each => each.Id == request.Arguments["account"] && AccountsPage.CanBeChanged(each.Id)) is { } chosen
            ? () => new AccountPage(request, outcome, chosen)
            : () => new AccountsPage(request, outcome, accounts);
    }

    private static string? Optional(WebRequest request, string field) => request.Arguments[field]?.Trim() is { Length: > 0 } text ? text : null;

    private static Outcome Hand(string news, AccountAddress address) =>
        new($"Account {address.Id} {news}", "Its holder saves this as private/servers.yaml. The server cannot show it again.", address.ServersYaml);

    private static Outcome Describe(string account, AccountRemoval removal) => new(
        $"Account {account} is removed",
        (removal.UnleasedShares == 0
            ? "No share lost its last lease."
            : $"Nobody else leases {Words.Count(removal.UnleasedShares, "share")} of it, {Words.Bytes(removal.UnleasedBytes)} in all. "
                + (removal.ExpiryEnabled ? "Expiry deletes them after one more lease period." : "They stay until expire.enabled is set."))
        + (removal.FriendFile is { } file ? $" This node still uses the friend's storage. To stop that, delete {file}." : ""));
}
