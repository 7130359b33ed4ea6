using Tahoe.Core.Announcements;
using Tahoe.Core.Authority;

namespace Tahoe.Core.Accounts;

/// <summary>What an operator does to a running server's accounts, in its process or over gRPC.</summary>
/// <remarks>
/// An account is named by its id or its pet name. A change is durable, and in force for the next request, when its call returns.
/// A refusal is an <see cref="AccountException"/>, and a failing store a <see cref="Shares.StorageServerException"/>.
/// </remarks>
public interface IAccountAdmin
{
    /// <summary>Every account that the operator has named or that holds a lease, in order of id, and then the built-in ones.</summary>
    Task<IReadOnlyList<AccountReport>> ListAsync(CancellationToken cancellation);

    /// <param name="id">Null for the first unused number.</param>
    Task<AccountAddress> AddAsync(string name, long? quota, AccountId? id, CancellationToken cancellation);

    Task SetQuotaAsync(string account, long? quota, CancellationToken cancellation);

    Task RenameAsync(string account, string name, CancellationToken cancellation);

    /// <summary>A disabled account, and each that it covers, is refused everything and loses its unfinished uploads. Its leases do not expire, and enabling renews them.</summary>
    Task SetEnabledAsync(string account, bool enabled, CancellationToken cancellation);

    /// <summary>Gives the account a new swissnum in place of its old one.</summary>
    Task<AccountAddress> RotateAsync(string account, CancellationToken cancellation);

    /// <summary>Drops the leases of the account and of those that it covers, and refuses their cards from then on.</summary>
    /// <param name="recursive">Without it, the removal is refused if a covered account holds a lease.</param>
    Task<AccountRemoval> RemoveAsync(string account, CancellationToken cancellation, bool recursive = false);

    Task<IReadOnlyList<KnownKey>> ListKeysAsync(CancellationToken cancellation);

    /// <param name="scope">The account within which the key's cards must stay, or null for any.</param>
    Task TrustAsync(NodePublicKey key, AccountId? scope, CancellationToken cancellation);

    /// <summary>Refuses every card and session that has the key anywhere in its chain.</summary>
    Task RevokeAsync(NodePublicKey key, CancellationToken cancellation);

    /// <summary>Undoes <see cref="TrustAsync"/> or <see cref="RevokeAsync"/>.</summary>
    Task ForgetAsync(NodePublicKey key, CancellationToken cancellation);

    /// <summary>Makes an account that waits, as <see cref="AccountState.Invited"/>, for whoever claims the invitation.</summary>
    /// <param name="oneWay">Asks for no storage in return.</param>
    Task<Invitation> InviteAsync(string name, long? quota, bool oneWay, CancellationToken cancellation);

    /// <summary>Removes an account only if its invitation is still unclaimed.</summary>
    Task WithdrawAsync(string account, CancellationToken cancellation);

    /// <summary>Makes an account for a friend's key. Repeating it with the same name and key gives the same account.</summary>
    Task<StorageOffer> BefriendAsync(string name, long? quota, NodePublicKey key, CancellationToken cancellation);
}

/// <summary>The names are stored.</summary>
public enum AccountState
{
    Active,
    Disabled,
    Invited,
    Removed,
}

/// <param name="Id">An <see cref="AccountId"/>, or a built-in account: anonymous, starter or removed.</param>
/// <param name="Name">The pet name, which is any text. Null if the operator has given none.</param>
/// <param name="Shares">Those on which the account itself holds a lease.</param>
/// <param name="TotalBytes">Its own usage and that of every account that it covers. The quota bounds this.</param>
/// <param name="Key">A friend's key.</param>
public sealed record AccountReport(string Id, string? Name, AccountState State, long? Quota, long Shares, long OwnBytes, long TotalBytes, NodePublicKey? Key);

/// <summary>How an account's holder reaches the server. The server keeps only a hash, so this is the one chance to see it.</summary>
/// <param name="ServersYaml">A whole servers.yaml that names this server, with the account's swissnum.</param>
public sealed record AccountAddress(AccountId Id, string ServersYaml)
{
    public override string ToString() => $"{Id}";
}

/// <param name="UnleasedShares">Those that nobody else leases. Expiry, if it is enabled, deletes them when a new lease would end.</param>
public sealed record AccountRemoval(long UnleasedShares, long UnleasedBytes, bool ExpiryEnabled)
{
    /// <summary>The file, in the server's node directory, through which it goes on using the removed friend's storage.</summary>
    public string? FriendFile { get; init; }
}

/// <summary>A root key, or a revoked key.</summary>
/// <param name="Scope">The account within which a root's cards must stay, or null for any.</param>
public sealed record KnownKey(NodePublicKey Key, bool IsRevoked, AccountId? Scope = null);
