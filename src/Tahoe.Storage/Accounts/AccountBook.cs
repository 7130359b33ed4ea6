using System.Collections.Concurrent;
using Tahoe.Core.Accounts;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Storage.Backends;

namespace Tahoe.Storage.Accounts;

/// <summary>The accounts and keys that the store holds, in memory for every request to consult. Writers take turns.</summary>
internal sealed class AccountBook(IShareBackend backend)
{
    private readonly AccountNotes notes = new(backend);
    private readonly ConcurrentDictionary<AccountId, AccountRecord> records = [];
    private readonly ConcurrentDictionary<NodePublicKey, KnownKey> keys = [];

    // These only point: the record decides, so an old entry is harmless until it is removed.
    private readonly ConcurrentDictionary<string, AccountId> byName = [];
    private readonly ConcurrentDictionary<string, AccountId> byHash = [];

    public bool IsEmpty => records.IsEmpty;

    public IEnumerable<AccountRecord> Records => records.Select(entry => entry.Value);

    public IEnumerable<KnownKey> Keys => keys.Select(entry => entry.Value);

    public async Task LoadAsync(CancellationToken cancellation)
    {
        await notes.LoadAsync(cancellation);
        try
        {
            foreach (var (name, entry) in notes.Entries)
            {
                Remember(name, entry ?? throw new FormatException());
            }
        }
        catch (FormatException error)
        {
            throw AccountNotes.Damaged(StoreNotes.Accounts, error);
        }
    }

    public AccountRecord? Find(AccountId id) => records.GetValueOrDefault(id);

    public KnownKey? Find(NodePublicKey key) => keys.GetValueOrDefault(key);

    public AccountRecord? FindByName(string name) => byName.TryGetValue(name, out var id) ? Find(id) : null;

    public AccountRecord? FindBySwissnum(Swissnum swissnum) => FindByHash(swissnum, static record => record.SwissnumHash);

    public AccountRecord? FindByInvitation(Swissnum swissnum) => FindByHash(swissnum, static record => record.InvitationHash);

    /// <summary>The account's own state, unless one that covers it is shut.</summary>
    public AccountState StateOf(AccountId id) => id.Lineage.Max(covering => Find(covering)?.State) ?? AccountState.Active;

    public Task SaveAsync(AccountRecord record) => SaveAsync(
        $"{record.Id}", new(record.Name, record.State, record.Quota, record.SwissnumHash, record.InvitationHash, record.OneWay, record.Key?.ToString(), EnabledAt: record.EnabledAt));

    public Task SaveAsync(KnownKey key) => SaveAsync($"{key.Key}", new(Revoked: key.IsRevoked, Scope: key.Scope?.ToString()));

    public async Task ForgetAsync(NodePublicKey key)
    {
        await notes.PutAsync($"{key}", null);
        keys.TryRemove(key, out _);
    }

    private static void Repoint(ConcurrentDictionary<string, AccountId> index, string? old, string? now, AccountId id)
    {
        if (now is not null)
        {
            index[now] = id;
        }

        if (old is not null && old != now)
        {
            index.TryRemove(old, out _);
        }
    }

    private AccountRecord? FindByHash(Swissnum swissnum, Func<AccountRecord, string?> kept) =>
        AccountRecord.HashOf(swissnum) is var hash && byHash.TryGetValue(hash, out var id) && Find(id) is { } record && kept(record) == hash ? record : null;

    private async Task SaveAsync(string name, StoredEntry entry)
    {
        await notes.PutAsync(name, entry);
        Remember(name, entry);
    }

    private void Remember(string name, StoredEntry entry)
    {
        if (!AccountId.TryParse(name, out var id))
        {
            var key = NodePublicKey.Parse(name);
            keys[key] = new(key, entry.Revoked, entry.Scope is null ? null : AccountId.Parse(entry.Scope));
            return;
        }

        var old = Find(id);
        records[id] = new(id)
        {
            Name = entry.Name,
            State = entry.State,
            Quota = entry.Quota,
            SwissnumHash = entry.SwissnumHash,
            InvitationHash = entry.InvitationHash,
            OneWay = entry.OneWay,
            EnabledAt = entry.EnabledAt,
            Key = entry.Key is null ? null : NodePublicKey.Parse(entry.Key),
        };
        Repoint(byName, old?.Name, entry.Name, id);
        Repoint(byHash, old?.SwissnumHash, entry.SwissnumHash, id);
        Repoint(byHash, old?.InvitationHash, entry.InvitationHash, id);
    }
}
