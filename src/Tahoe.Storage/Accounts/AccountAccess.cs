using Tahoe.Core.Accounts;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Core.Shares;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage.Accounts;

/// <summary>Who may use a server, and how much they use. Ask on every request, so that a change reaches open connections.</summary>
public sealed class AccountAccess
{
    // Holders of cards can make accounts of their own, so their number has no other bound.
    private const int MaxRows = 200_000;

    private readonly StorageServer server;
    private readonly AccountBook book;
    private readonly QuotaLedger quotas;
    private readonly LeaseDatabase database;
    private readonly IReadOnlyList<KnownKey> configuredRoots;

    internal AccountAccess(StorageServer server, AccountBook book, QuotaLedger quotas, LeaseDatabase database, IReadOnlyList<KnownKey> configuredRoots) =>
        (this.server, this.book, this.quotas, this.database, this.configuredRoots) = (server, book, quotas, database, configuredRoots);

    /// <summary>The roots, from the settings too, and the revoked keys.</summary>
    public IReadOnlyList<KnownKey> Keys => [.. configuredRoots.Where(root => !IsRevoked(root.Key)).Union(book.Keys).OrderBy(known => known.Key.ServerId, StringComparer.Ordinal)];

    /// <returns>Null unless it is an account's own swissnum.</returns>
    public Allowance? Recognise(Swissnum swissnum) => book.FindBySwissnum(swissnum) is { } record ? new(record.Id, []) : null;

    /// <returns>Null if the account, or one that covers it, is not active.</returns>
    public IStorageServer? Open(Allowance allowance) => IsActive(allowance.Account) ? new AccountStorage(server, quotas, allowance) : null;

    public bool IsActive(AccountId account) => book.StateOf(account) == AccountState.Active;

    /// <summary>The key of the friend who has the account, or who had it until its removal.</summary>
    public NodePublicKey? FriendOf(AccountId account) => book.Find(account)?.Key;

    public bool IsRevoked(NodePublicKey key) => book.Find(key) is { IsRevoked: true };

    public bool Trusts(NodePublicKey root, AccountId account) =>
        configuredRoots.Append(book.Find(root)).Any(known => known is { IsRevoked: false } && known.Key == root && known.Scope?.Covers(account) != false);

    public async Task<HolderUsage> GetUsageAsync(Allowance allowance, CancellationToken cancellation)
    {
        var account = allowance.Account;
        var (own, total) = await database.Commits.ReadAsync(async sql =>
            ((await sql.SelectAsync<long>("SELECT bytes FROM accounts WHERE id = @id", new { id = $"{account}" })).Sum(), (await sql.ReadTotalAsync(account))?.Bytes ?? 0));
        var quota = quotas.LimitsOf(allowance).Where(limit => limit.Account == account).Min(limit => (long?)limit.Bytes);
        return new(account, own, total, quota, (await new AccountStorage(server, quotas, allowance).GetVersionAsync(cancellation)).AvailableSpace);
    }

    /// <inheritdoc cref="IAccountAdmin.ListAsync"/>
    public async Task<IReadOnlyList<AccountReport>> ListAsync()
    {
        var rows = await database.SelectAsync<(string Id, long Shares, long Own, long Total)>(
            $"""
            SELECT id, shares, bytes, bytes AS total FROM accounts WHERE id >= 'a'
            UNION ALL SELECT t.id, COALESCE(a.shares, 0), COALESCE(a.bytes, 0), t.bytes FROM account_totals t LEFT JOIN accounts a ON a.id = t.id
            ORDER BY total DESC LIMIT {MaxRows}
            """);
        var numbered = rows.Where(row => char.IsAsciiDigit(row.Id[0])).ToDictionary(row => AccountId.Parse(row.Id));
        return
        [
            .. numbered.Keys.Union(book.Records.Select(record => record.Id)).Where(id => book.StateOf(id) != AccountState.Removed).Order(AccountId.Order).Select(id =>
            {
                var (record, row) = (book.Find(id), numbered.GetValueOrDefault(id));
                return new AccountReport($"{id}", record?.Name, book.StateOf(id), record?.Quota, row.Shares, row.Own, row.Total, record?.Key);
            }),
            .. rows.Where(row => !char.IsAsciiDigit(row.Id[0])).OrderBy(row => row.Id, StringComparer.Ordinal)
                .Select(row => new AccountReport(row.Id, null, AccountState.Active, null, row.Shares, row.Own, row.Own, null)),
        ];
    }
}
