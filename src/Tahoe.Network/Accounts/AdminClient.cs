using Grpc.Core;
using Tahoe.Core.Accounts;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Core.Authority;
using Tahoe.Network.Accounts.Wire;
using Tahoe.Network.Connections;
using Tahoe.Network.Control;

namespace Tahoe.Network.Accounts;

/// <summary>Administers the accounts of the server whose admin FURL it is given.</summary>
public sealed class AdminClient(Furl furl, IDialer dialer, TimeProvider clock) : IAccountAdmin, IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    // It takes as long as the account has leases. The server finishes it even if nobody waits.
    private static readonly TimeSpan RemovalPatience = TimeSpan.FromHours(1);

    private readonly ControlChannel channel = new(furl, dialer, clock);

    private Administration.AdministrationClient Server => new(channel.Invoker);

    public async Task<IReadOnlyList<AccountReport>> ListAsync(CancellationToken cancellation) =>
        [.. (await ReadAllAsync(options => Server.List(new(), options), page => page.Rows.Select(FromWire).ToList(), cancellation)).SelectMany(rows => rows)];

    public Task<AccountAddress> AddAsync(string name, long? quota, AccountId? id, CancellationToken cancellation) =>
        CallAsync(Server.AddAsync, WithQuota(new() { Name = name, Id = $"{id}" }, quota), (Address reply) => FromWire(reply), cancellation);

    public Task SetQuotaAsync(string account, long? quota, CancellationToken cancellation) =>
        TellAsync(Server.SetQuotaAsync, new AccountChange { Account = account }.With(quota, (message, bytes) => message.Quota = bytes), cancellation);

    public Task RenameAsync(string account, string name, CancellationToken cancellation) => TellAsync(Server.RenameAsync, new AccountChange { Account = account, Name = name }, cancellation);

    public Task SetEnabledAsync(string account, bool enabled, CancellationToken cancellation) =>
        TellAsync(enabled ? Server.EnableAsync : Server.DisableAsync, new AccountChange { Account = account }, cancellation);

    public Task<AccountAddress> RotateAsync(string account, CancellationToken cancellation) =>
        CallAsync(Server.RotateAsync, new AccountChange { Account = account }, (Address reply) => FromWire(reply), cancellation);

    public Task<AccountRemoval> RemoveAsync(string account, CancellationToken cancellation, bool recursive = false) => CallAsync(
        Server.RemoveAsync,
        new AccountChange { Account = account, Recursive = recursive },
        (Removal reply) => new AccountRemoval(reply.UnleasedShares, reply.UnleasedBytes, reply.ExpiryEnabled) { FriendFile = reply.FriendFile == "" ? null : reply.FriendFile },
        cancellation,
        RemovalPatience);

    public Task<IReadOnlyList<KnownKey>> ListKeysAsync(CancellationToken cancellation) =>
        ReadAllAsync(options => Server.ListKeys(new(), options), row => new KnownKey(NodePublicKey.Parse(row.Key), row.Revoked, AccountCalls.OptionalId(row.Scope)), cancellation);

    public Task TrustAsync(NodePublicKey key, AccountId? scope, CancellationToken cancellation) => TellAsync(Server.TrustAsync, new KeyRow { Key = $"{key}", Scope = $"{scope}" }, cancellation);

    public Task RevokeAsync(NodePublicKey key, CancellationToken cancellation) => TellAsync(Server.RevokeAsync, new KeyRow { Key = $"{key}" }, cancellation);

    public Task ForgetAsync(NodePublicKey key, CancellationToken cancellation) => TellAsync(Server.ForgetAsync, new KeyRow { Key = $"{key}" }, cancellation);

    public Task<Invitation> InviteAsync(string name, long? quota, bool oneWay, CancellationToken cancellation) =>
        CallAsync(Server.InviteAsync, WithQuota(new() { Name = name, OneWay = oneWay }, quota), (InvitationText reply) => Invitation.Parse(reply.Text), cancellation);

    public Task WithdrawAsync(string account, CancellationToken cancellation) => TellAsync(Server.WithdrawAsync, new AccountChange { Account = account }, cancellation);

    public Task<StorageOffer> BefriendAsync(string name, long? quota, NodePublicKey key, CancellationToken cancellation) =>
        CallAsync(Server.BefriendAsync, WithQuota(new() { Name = name, Key = $"{key}" }, quota), (Offer reply) => reply.FromWire(), cancellation);

    public void Dispose() => channel.Dispose();

    private static NewAccount WithQuota(NewAccount account, long? quota) => account.With(quota, (message, bytes) => message.Quota = bytes);

    private static AccountReport FromWire(AccountRow row) => new(
        row.Id, row.Name == "" ? null : row.Name, (AccountState)row.State, row.HasQuota ? row.Quota : null, row.Shares, row.OwnBytes, row.TotalBytes, row.Key == "" ? null : NodePublicKey.Parse(row.Key));

    private static AccountAddress FromWire(Address address) => new(AccountId.Parse(address.Id), address.ServersYaml);

    private Task<Nothing> TellAsync<TRequest>(Func<TRequest, CallOptions, AsyncUnaryCall<Nothing>> call, TRequest request, CancellationToken cancellation) =>
        CallAsync(call, request, reply => reply, cancellation);

    private Task<T> CallAsync<TRequest, TReply, T>(
        Func<TRequest, CallOptions, AsyncUnaryCall<TReply>> call, TRequest request, Func<TReply, T> read, CancellationToken cancellation, TimeSpan? patience = null) =>
        AccountCalls.AskAsync(async token => read(await call(request, new(cancellationToken: token))), patience ?? Patience, clock, cancellation);

    private Task<IReadOnlyList<T>> ReadAllAsync<TRow, T>(Func<CallOptions, AsyncServerStreamingCall<TRow>> start, Func<TRow, T> read, CancellationToken cancellation) =>
        AccountCalls.AskAsync<IReadOnlyList<T>>(
            async token =>
            {
                using var call = start(new(cancellationToken: token));
                return await call.ResponseStream.ReadAllAsync(token).Select(read).ToListAsync(token);
            },
            Patience,
            clock,
            cancellation);
}
