using Grpc.Core;
using Tahoe.Core.Accounts;
using Tahoe.Core.Announcements;
using Tahoe.Network.Accounts.Wire;
using static Tahoe.Network.Accounts.AccountCalls;

namespace Tahoe.Network.Accounts;

/// <summary>The server's end of the admin service.</summary>
internal sealed class AdminCalls(IAccountAdmin admin) : Administration.AdministrationBase
{
    private const int RowsPerPage = 1000;

    public override async Task List(Nothing request, IServerStreamWriter<AccountPage> pages, ServerCallContext context)
    {
        foreach (var page in (await AnswerAsync(() => admin.ListAsync(context.CancellationToken))).Chunk(RowsPerPage))
        {
            await pages.WriteAsync(new() { Rows = { page.Select(ToWire) } }, context.CancellationToken);
        }
    }

    public override Task<Address> Add(NewAccount request, ServerCallContext context) =>
        AnswerAsync(async () => ToWire(await admin.AddAsync(request.Name, QuotaOf(request), OptionalId(request.Id), context.CancellationToken)));

    public override Task<Nothing> SetQuota(AccountChange request, ServerCallContext context) =>
        ConfirmAsync(() => admin.SetQuotaAsync(request.Account, request.HasQuota ? request.Quota : null, context.CancellationToken));

    public override Task<Nothing> Rename(AccountChange request, ServerCallContext context) =>
        ConfirmAsync(() => admin.RenameAsync(request.Account, request.Name, context.CancellationToken));

    public override Task<Nothing> Enable(AccountChange request, ServerCallContext context) =>
        ConfirmAsync(() => admin.SetEnabledAsync(request.Account, enabled: true, context.CancellationToken));

    public override Task<Nothing> Disable(AccountChange request, ServerCallContext context) =>
        ConfirmAsync(() => admin.SetEnabledAsync(request.Account, enabled: false, context.CancellationToken));

    public override Task<Address> Rotate(AccountChange request, ServerCallContext context) =>
        AnswerAsync(async () => ToWire(await admin.RotateAsync(request.Account, context.CancellationToken)));

    public override async Task<Removal> Remove(AccountChange request, ServerCallContext context)
    {
        var removal = await AnswerAsync(() => admin.RemoveAsync(request.Account, context.CancellationToken, request.Recursive));
        return new() { UnleasedShares = removal.UnleasedShares, UnleasedBytes = removal.UnleasedBytes, ExpiryEnabled = removal.ExpiryEnabled, FriendFile = removal.FriendFile ?? "" };
    }

    public override async Task ListKeys(Nothing request, IServerStreamWriter<KeyRow> rows, ServerCallContext context)
    {
        foreach (var known in await AnswerAsync(() => admin.ListKeysAsync(context.CancellationToken)))
        {
            await rows.WriteAsync(new() { Key = $"{known.Key}", Revoked = known.IsRevoked, Scope = $"{known.Scope}" }, context.CancellationToken);
        }
    }

    public override Task<Nothing> Trust(KeyRow request, ServerCallContext context) =>
        ConfirmAsync(() => admin.TrustAsync(NodePublicKey.Parse(request.Key), OptionalId(request.Scope), context.CancellationToken));

    public override Task<Nothing> Revoke(KeyRow request, ServerCallContext context) =>
        ConfirmAsync(() => admin.RevokeAsync(NodePublicKey.Parse(request.Key), context.CancellationToken));

    public override Task<Nothing> Forget(KeyRow request, ServerCallContext context) =>
        ConfirmAsync(() => admin.ForgetAsync(NodePublicKey.Parse(request.Key), context.CancellationToken));

    public override Task<InvitationText> Invite(NewAccount request, ServerCallContext context) =>
        AnswerAsync(async () => new InvitationText { Text = (await admin.InviteAsync(request.Name, QuotaOf(request), request.OneWay, context.CancellationToken)).Reveal() });

    public override Task<Nothing> Withdraw(AccountChange request, ServerCallContext context) =>
        ConfirmAsync(() => admin.WithdrawAsync(request.Account, context.CancellationToken));

    public override Task<Offer> Befriend(NewAccount request, ServerCallContext context) =>
        AnswerAsync(async () => (await admin.BefriendAsync(request.Name, QuotaOf(request), NodePublicKey.Parse(request.Key), context.CancellationToken)).ToWire());

    private static long? QuotaOf(NewAccount request) => request.HasQuota ? request.Quota : null;

    private static Address ToWire(AccountAddress address) => new() { Id = $"{address.Id}", ServersYaml = address.ServersYaml };

    private static AccountRow ToWire(AccountReport account) => new AccountRow
    {
        Id = account.Id,
        Name = account.Name ?? "",
        State = (AccountRow.Types.State)account.State,
        Shares = account.Shares,
        OwnBytes = account.OwnBytes,
        TotalBytes = account.TotalBytes,
        Key = $"{account.Key}",
    }.With(account.Quota, (message, bytes) => message.Quota = bytes);
}
