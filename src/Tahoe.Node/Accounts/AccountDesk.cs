using Microsoft.Extensions.Logging;
using Tahoe.Core.Accounts;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Core.Authority;
using Tahoe.Node.Cards;
using Tahoe.Node.Servers;
using Tahoe.Storage;

namespace Tahoe.Node.Accounts;

/// <summary>The operator's side of a running server's accounts: the server core's records, with this node's addresses and key.</summary>
internal sealed partial class AccountDesk(StorageServer server, ServerEntries entries, Wallet wallet, NodeKey nodeKey, ILogger log) : IAccountAdmin
{
    public Task<IReadOnlyList<AccountReport>> ListAsync(CancellationToken cancellation) => server.Accounts.ListAsync().WaitAsync(cancellation);

    public async Task<AccountAddress> AddAsync(string name, long? quota, AccountId? id, CancellationToken cancellation)
    {
        var swissnum = Swissnum.Create();
        return AddressOf(await LoggedAsync("added", server.AccountEditor.AddAsync(name, quota, id, swissnum, cancellation)), swissnum);
    }

    public Task SetQuotaAsync(string account, long? quota, CancellationToken cancellation) =>
        LoggedAsync("given another quota", server.AccountEditor.SetQuotaAsync(account, quota, cancellation));

    public Task RenameAsync(string account, string name, CancellationToken cancellation) => LoggedAsync("renamed", server.AccountEditor.RenameAsync(account, name, cancellation));

    public Task SetEnabledAsync(string account, bool enabled, CancellationToken cancellation) =>
        LoggedAsync(enabled ? "enabled" : "disabled", server.AccountEditor.SetEnabledAsync(account, enabled, cancellation));

    public async Task<AccountAddress> RotateAsync(string account, CancellationToken cancellation)
    {
        var swissnum = Swissnum.Create();
        return AddressOf(await LoggedAsync("given a new swissnum", server.AccountEditor.RotateAsync(account, swissnum, cancellation)), swissnum);
    }

    public async Task<AccountRemoval> RemoveAsync(string account, CancellationToken cancellation, bool recursive = false)
    {
        var id = await LoggedAsync("removed", server.AccountEditor.RemoveAsync(account, cancellation, recursive));

        // The friend's card stays, because it may be the only way to this node's own files.
        var file = server.Accounts.FriendOf(id) is { } friend ? wallet.FindFileOf(friend) : null;
        return await server.AccountEditor.DropLeasesAsync(id, cancellation) with { FriendFile = file };
    }

    public Task<IReadOnlyList<KnownKey>> ListKeysAsync(CancellationToken cancellation) => Task.FromResult(server.Accounts.Keys);

    public Task TrustAsync(NodePublicKey key, AccountId? scope, CancellationToken cancellation) => LoggedAsync("trusted", key, server.AccountEditor.TrustAsync(key, scope, cancellation));

    public Task RevokeAsync(NodePublicKey key, CancellationToken cancellation) => LoggedAsync("revoked", key, server.AccountEditor.RevokeAsync(key, cancellation));

    public Task ForgetAsync(NodePublicKey key, CancellationToken cancellation) => LoggedAsync("forgotten", key, server.AccountEditor.ForgetAsync(key, cancellation));

    public async Task<Invitation> InviteAsync(string name, long? quota, bool oneWay, CancellationToken cancellation)
    {
        var swissnum = Swissnum.Create();
        await LoggedAsync("added for an invitation", server.AccountEditor.InviteAsync(name, quota, oneWay, swissnum, cancellation));
        return new(entries.FurlOf(swissnum));
    }

    public Task WithdrawAsync(string account, CancellationToken cancellation) => LoggedAsync("withdrawn", server.AccountEditor.WithdrawAsync(account, cancellation));

    public async Task<StorageOffer> BefriendAsync(string name, long? quota, NodePublicKey key, CancellationToken cancellation) =>
        OfferTo(key, await LoggedAsync("given to a friend", server.AccountEditor.BefriendAsync(name, quota, key, cancellation)));

    public async Task<StorageOffer> ClaimAsync(Swissnum invitation, NodePublicKey key, Friend? friend, CancellationToken cancellation) =>
        OfferTo(key, await LoggedAsync("claimed", server.AccountEditor.ClaimAsync(invitation, key, cancellation, friend is null ? null : () => wallet.Save(friend))));

    // The card has no size, so that the operator can raise the quota later.
    private StorageOffer OfferTo(NodePublicKey friend, AccountId account) =>
        new(MembershipCard.Issue(nodeKey, friend, new(account, Server: nodeKey.PublicKey)), entries.Describe(swissnum: null, takesCards: true).ToJsonString());

    private AccountAddress AddressOf(AccountId id, Swissnum swissnum) => new(id, entries.Render(entries.Describe(swissnum, takesCards: false)));

    private async Task<AccountId> LoggedAsync(string what, Task<AccountId> change)
    {
        var account = await change;
        LogAccount(log, account, what);
        return account;
    }

    private async Task LoggedAsync(string what, NodePublicKey key, Task change)
    {
        await change;
        LogKey(log, key, what);
    }

    [LoggerMessage(LogLevel.Information, "Account {Account} was {What}")]
    private static partial void LogAccount(ILogger log, AccountId account, string what);

    [LoggerMessage(LogLevel.Information, "Key {Key} was {What}")]
    private static partial void LogKey(ILogger log, NodePublicKey key, string what);
}
