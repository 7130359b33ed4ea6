using Tahoe.Core.Accounts;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Storage.Immutable;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage.Accounts;

/// <summary>Changes accounts and keys, one change at a time. <see cref="IAccountAdmin"/> says what each means.</summary>
[System.Diagnostics.CodeAnalysis.SuppressMessage("Design", "CA1001", Justification = "A semaphore that is only awaited holds no resource.")]
public sealed class AccountEditor
{
    // Where a root may name any account, the server's own numbers keep clear of those that a manager is likely to use.
    private const long FirstNumberBesideRoots = 1_000_000_001;

    private readonly SemaphoreSlim turn = new(1);
    private readonly AccountBook book;
    private readonly AccountAccess access;
    private readonly AccountRemover remover;
    private readonly ImmutableUploads uploads;
    private readonly LeaseDatabase database;
    private readonly LeaseClock leaseClock;
    private readonly StorageOptions options;

    internal AccountEditor(AccountBook book, AccountAccess access, AccountRemover remover, ImmutableUploads uploads, LeaseDatabase database, LeaseClock leaseClock, StorageOptions options) =>
        (this.book, this.access, this.remover, this.uploads, this.database, this.leaseClock, this.options) = (book, access, remover, uploads, database, leaseClock, options);

    public Task<AccountId> AddAsync(string name, long? quota, AccountId? id, Swissnum swissnum, CancellationToken cancellation) => InTurnAsync(
        async () => await SaveAsync(await NewAsync(name, quota, id, cancellation) with { SwissnumHash = AccountRecord.HashOf(swissnum) }), cancellation);

    public Task<AccountId> InviteAsync(string name, long? quota, bool oneWay, Swissnum invitation, CancellationToken cancellation) => InTurnAsync(
        async () => await SaveAsync(await NewAsync(name, quota, null, cancellation) with { State = AccountState.Invited, InvitationHash = AccountRecord.HashOf(invitation), OneWay = oneWay }),
        cancellation);

    public Task<AccountId> BefriendAsync(string name, long? quota, NodePublicKey key, CancellationToken cancellation) => InTurnAsync(
        async () => await SaveAsync(book.FindByName(name) is { } known && known.Key == key
            ? known with { Quota = Checked(quota) ?? known.Quota }
            : await NewAsync(name, quota, null, cancellation) with { Key = key }),
        cancellation);

    /// <summary>The terms of an invitation that is open, or that this very key has claimed.</summary>
    public (string Name, bool OneWay) ReadInvitation(Swissnum invitation, NodePublicKey claimant)
    {
        var record = FindInvited(invitation, claimant);
        return (record.Name!, record.OneWay);
    }

    /// <param name="accept">Runs just before the invitation is spent, and never for a claim that is repeated or refused.</param>
    public Task<AccountId> ClaimAsync(Swissnum invitation, NodePublicKey claimant, CancellationToken cancellation, Action? accept = null) => InTurnAsync(
        async () =>
        {
            var record = FindInvited(invitation, claimant);
            if (record.State != AccountState.Invited)
            {
                return record.Id;
            }

            accept?.Invoke();
            return await SaveAsync(record with { State = AccountState.Active, Key = claimant });
        },
        cancellation);

    public Task<AccountId> WithdrawAsync(string account, CancellationToken cancellation) => ChangeAsync(
        account,
        record => record.State == AccountState.Invited ? new(record.Id) { State = AccountState.Removed } : throw new AccountException($"Account {record.Id} has no open invitation."),
        cancellation);

    public Task<AccountId> SetQuotaAsync(string account, long? quota, CancellationToken cancellation) => ChangeAsync(account, record => record with { Quota = Checked(quota) }, cancellation);

    public Task<AccountId> RenameAsync(string account, string name, CancellationToken cancellation) =>
        ChangeAsync(account, record => record.Name == name ? record : record with { Name = Unused(name) }, cancellation);

    public async Task<AccountId> SetEnabledAsync(string account, bool enabled, CancellationToken cancellation)
    {
        var id = await ChangeAsync(
            account,
            record => !enabled ? Claimed(record) with { State = AccountState.Disabled }
                : record.Id.Lineage.SkipLast(1).FirstOrDefault(covering => !access.IsActive(covering)) is { } shut ? throw new AccountException($"Account {shut} covers {record.Id}, and is not active.")
                : Claimed(record).State == AccountState.Active ? record
                : record with { State = AccountState.Active, EnabledAt = leaseClock.Latest.ToUnixTimeSeconds() },
            cancellation);
        await (enabled ? Task.CompletedTask : uploads.DropAllAsync(id, cancellation));
        return id;
    }

    public Task<AccountId> RotateAsync(string account, Swissnum swissnum, CancellationToken cancellation) =>
        ChangeAsync(account, record => Claimed(record) with { SwissnumHash = AccountRecord.HashOf(swissnum) }, cancellation);

    /// <summary>The record stays, empty, so that the account's cards are refused and its number is not given out again.</summary>
    /// <remarks>Its leases go with <see cref="DropLeasesAsync"/>, or else in the background.</remarks>
    public Task<AccountId> RemoveAsync(string account, CancellationToken cancellation, bool recursive = false) => InTurnAsync(
        async () =>
        {
            var record = await ResolveAsync(account);
            var id = record.Id;
            return book.Records.FirstOrDefault(other => other.Id != id && id.Covers(other.Id) && (other.SwissnumHash ?? other.Name) is not null) is { } below
                ? throw new AccountException($"Account {id} covers {below.Id}. Remove that first.")
                : !recursive && await database.Commits.ReadAsync(sql => sql.CountHoldersBelowAsync(id)) is > 0 and var holders
                ? throw new AccountException($"Account {id} covers other accounts that hold leases: {holders:N0}. Remove it with --recursive to drop theirs too.")
                : await SaveAsync(new(id) { State = AccountState.Removed, Key = record.Key });
        },
        cancellation);

    /// <summary>Does nothing to an account that has not been removed.</summary>
    public async Task<AccountRemoval> DropLeasesAsync(AccountId removed, CancellationToken cancellation)
    {
        var unleased = await remover.DropLeasesAsync(removed, cancellation);
        return new(unleased.Shares, unleased.Bytes, options.Expiry.Enabled);
    }

    public Task TrustAsync(NodePublicKey key, AccountId? scope, CancellationToken cancellation) => InTurnAsync(
        () => access.IsRevoked(key) ? throw new AccountException("The key is revoked. Have the server forget it first.")
            : IsConfigured(key) ? throw new AccountException("The key is in the server's settings. Change it there.")
            : book.SaveAsync(new KnownKey(key, IsRevoked: false, scope)),
        cancellation);

    public Task RevokeAsync(NodePublicKey key, CancellationToken cancellation) => InTurnAsync(() => book.SaveAsync(new KnownKey(key, IsRevoked: true)), cancellation);

    public Task ForgetAsync(NodePublicKey key, CancellationToken cancellation) => InTurnAsync(
        () => book.Find(key) is not null
            ? book.ForgetAsync(key)
            : throw new AccountException(IsConfigured(key) ? "The key is in the server's settings. Remove it there, or revoke it." : "The key is neither trusted nor revoked."),
        cancellation);

    private static long? Checked(long? quota) => quota < 0 ? throw new AccountException("A quota cannot be negative.") : quota;

    private static AccountRecord Claimed(AccountRecord record) =>
        record.State == AccountState.Invited ? throw new AccountException($"Account {record.Id} still waits for its invitation to be claimed.") : record;

    private AccountRecord FindInvited(Swissnum invitation, NodePublicKey claimant) =>
        book.FindByInvitation(invitation) is { } record && (record.Key ?? claimant) == claimant && (record.State == AccountState.Invited || access.IsActive(record.Id))
            ? record
            : throw new AccountException("The invitation has been claimed or withdrawn, or was not copied whole.");

    private bool IsConfigured(NodePublicKey key) => options.RootKeys.Any(root => root.Key == key);

    private string Unused(string name) => book.FindByName(PetName.Check(name)) is { } other ? throw new AccountException($"Account {other.Id} already has that name.") : name;

    private async Task<AccountRecord> NewAsync(string name, long? quota, AccountId? id, CancellationToken cancellation)
    {
        (name, quota) = (Unused(name), Checked(quota));
        id ??= await FindUnusedIdAsync();
        if (id.Lineage.SkipLast(1).FirstOrDefault(covering => book.Find(covering) is { State: AccountState.Removed or AccountState.Invited }) is { } shut)
        {
            throw new AccountException($"Account {shut} would cover {id}, but has been removed or waits for its invitation.");
        }

        if (book.Find(id) is { } old)
        {
            await (old.State == AccountState.Removed ? remover.DropLeasesAsync(id, cancellation) : throw new AccountException($"There is already an account {id}."));
        }

        return new(id) { Name = name, Quota = quota };
    }

    private async Task<AccountId> FindUnusedIdAsync()
    {
        var scopes = access.Keys.Where(key => !key.IsRevoked).Select(root => root.Scope).ToList();
        var taken = book.Records.Select(record => record.Id).Concat(scopes.OfType<AccountId>()).Select(id => $"{id.Lineage[0]}").ToHashSet();
        for (var number = scopes.Contains(null) ? FirstNumberBesideRoots : 1; ; number++)
        {
            if (!taken.Contains($"{number}") && AccountId.Parse($"{number}") is var id && !await HoldsLeasesAsync(id))
            {
                return id;
            }
        }
    }

    private async Task<bool> HoldsLeasesAsync(AccountId id) => await database.Commits.ReadAsync(sql => sql.ReadTotalAsync(id)) is not null;

    // An account that only cards name gets its record when the operator first says something about it.
    private async Task<AccountRecord> ResolveAsync(string account) =>
        !AccountId.TryParse(account, out var id) ? book.FindByName(account) ?? throw new AccountException("No account has that name.")
        : book.StateOf(id) == AccountState.Removed ? throw new AccountException($"Account {id} has been removed.")
        : book.Find(id) is { } record ? record
        : access.Keys.Any(root => access.Trusts(root.Key, id)) || book.Records.Any(below => id.Covers(below.Id)) || await HoldsLeasesAsync(id) ? new(id)
        : throw new AccountException($"There is no account {id}.");

    private Task<AccountId> ChangeAsync(string account, Func<AccountRecord, AccountRecord> change, CancellationToken cancellation) =>
        InTurnAsync(async () => await SaveAsync(change(await ResolveAsync(account))), cancellation);

    private async Task<AccountId> SaveAsync(AccountRecord record)
    {
        await book.SaveAsync(record);
        return record.Id;
    }

    private async Task<AccountId> InTurnAsync(Func<Task<AccountId>> change, CancellationToken cancellation)
    {
        AccountId? changed = null;
        await InTurnAsync((Func<Task>)(async () => changed = await change()), cancellation);
        return changed!;
    }

    private async Task InTurnAsync(Func<Task> change, CancellationToken cancellation)
    {
        await turn.WaitAsync(cancellation);
        try
        {
            await change();
        }
        finally
        {
            turn.Release();
        }
    }
}
