using System.Text.Json;
using System.Text.Json.Serialization;
using Tahoe.Core.Accounts;
using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;

namespace Tahoe.Storage.Accounts;

/// <summary>Keeps entries in the backend's notes, a page each for up to 64, so that a change is one small atomic write.</summary>
/// <remarks>The first note counts the pages, so that a lost one is noticed. It is written after a new page, and may lag or be lost itself. Calls take turns.</remarks>
internal sealed class AccountNotes(IShareBackend backend)
{
    private const int Version = 1;

    // The longest entries fill less than the 64 KiB that a remote store allows a note.
    private const int EntriesPerPage = 64;
    private const int MaxPages = 2048;

    private readonly Dictionary<string, int> pageOf = [];
    private List<Dictionary<string, StoredEntry>> pages = [];
    private int counted;

    public IEnumerable<KeyValuePair<string, StoredEntry>> Entries => pages.SelectMany(page => page);

    public static StorageServerException Damaged(string note, Exception? cause = null) =>
        new(StorageFailure.Broken, $"The store's note '{note}', which holds accounts, is missing, damaged or from a newer version. Restore it.", cause);

    /// <summary>Makes the target's accounts the same as the source's.</summary>
    public static async Task CopyAsync(IShareBackend source, IShareBackend target, CancellationToken cancellation)
    {
        var (from, to) = (new AccountNotes(source), new AccountNotes(target));
        await from.LoadAsync(cancellation);
        if (from.pages.Count > 0 || (await target.ReadNoteAsync(StoreNotes.Accounts, cancellation) ?? await target.ReadNoteAsync(NameOf(0), cancellation)) is not null)
        {
            await to.ReplaceAsync(from.Entries, cancellation);
        }
    }

    public async Task LoadAsync(CancellationToken cancellation)
    {
        counted = await backend.ReadNoteAsync(StoreNotes.Accounts, cancellation) is not { } head ? 0
            : Decode(StoreNotes.Accounts, head).Pages is >= 0 and <= MaxPages and { } count ? count
            : throw Damaged(StoreNotes.Accounts);
        var loaded = new Dictionary<string, StoredEntry>[counted];
        await Parallel.ForAsync(0, loaded.Length, new ParallelOptions { MaxDegreeOfParallelism = 8, CancellationToken = cancellation }, async (page, token) =>
            loaded[page] = DecodePage(page, await backend.ReadNoteAsync(NameOf(page), token)));
        pages = [.. loaded];
        while (pages.Count < MaxPages && await backend.ReadNoteAsync(NameOf(pages.Count), cancellation) is { } uncounted)
        {
            pages.Add(DecodePage(pages.Count, uncounted));
        }

        foreach (var (page, entries) in pages.Index())
        {
            foreach (var name in entries.Keys)
            {
                pageOf[name] = page;
            }
        }
    }

    /// <summary>Writes a whole set of entries into a store that is out of service.</summary>
    public async Task ReplaceAsync(IEnumerable<KeyValuePair<string, StoredEntry>> entries, CancellationToken cancellation)
    {
        var written = 0;
        foreach (var page in entries.Chunk(EntriesPerPage))
        {
            await WriteAsync(NameOf(written++), new(Version, Entries: new(page)), cancellation);
        }

        // Pages left from an earlier, longer set would be loaded too.
        while (written < MaxPages && await backend.ReadNoteAsync(NameOf(written), cancellation) is not null)
        {
            await WriteAsync(NameOf(written++), new(Version, Entries: []), cancellation);
        }

        await WriteAsync(StoreNotes.Accounts, new(Version, written), cancellation);
    }

    /// <summary>Not cancellable, so that the store and the memory of it agree.</summary>
    /// <param name="entry">Null deletes it.</param>
    public async Task PutAsync(string name, StoredEntry? entry)
    {
        var page = pageOf.TryGetValue(name, out var known) ? known : pages.FindIndex(entries => entries.Count < EntriesPerPage) is >= 0 and var roomy ? roomy : pages.Count;
        if (page == MaxPages)
        {
            throw new AccountException($"A server keeps at most {MaxPages * EntriesPerPage:N0} accounts and keys.");
        }

        Dictionary<string, StoredEntry> changed = page < pages.Count ? new(pages[page]) : [];
        if (entry is null)
        {
            changed.Remove(name);
        }
        else
        {
            changed[name] = entry;
        }

        await WriteAsync(NameOf(page), new(Version, Entries: changed), CancellationToken.None);
        if (Math.Max(page + 1, pages.Count) is var count && count > counted)
        {
            await WriteAsync(StoreNotes.Accounts, new(Version, count), CancellationToken.None);
            counted = count;
        }

        if (page == pages.Count)
        {
            pages.Add(changed);
        }

        (pages[page], pageOf[name]) = (changed, page);
        if (entry is null)
        {
            pageOf.Remove(name);
        }
    }

    // A note's name is all letters.
    private static string NameOf(int page) => $"{StoreNotes.Accounts}{(char)('a' + (page / 676))}{(char)('a' + (page / 26 % 26))}{(char)('a' + (page % 26))}";

    private static Dictionary<string, StoredEntry> DecodePage(int page, byte[]? bytes) => Decode(NameOf(page), bytes).Entries ?? throw Damaged(NameOf(page));

    private static StoredNote Decode(string name, byte[]? bytes)
    {
        try
        {
            return JsonSerializer.Deserialize(bytes, StoredAccounts.Default.StoredNote) is { Version: Version } note ? note : throw Damaged(name);
        }
        catch (JsonException error)
        {
            throw Damaged(name, error);
        }
    }

    private ValueTask WriteAsync(string name, StoredNote note, CancellationToken cancellation) =>
        backend.WriteNoteAsync(name, JsonSerializer.SerializeToUtf8Bytes(note, StoredAccounts.Default.StoredNote), cancellation);
}

internal sealed record StoredNote(int Version, int? Pages = null, Dictionary<string, StoredEntry>? Entries = null);

/// <summary>An account, under its id, or a root or revoked key, under the key.</summary>
internal sealed record StoredEntry(
    string? Name = null,
    AccountState State = default,
    long? Quota = null,
    string? SwissnumHash = null,
    string? InvitationHash = null,
    bool OneWay = false,
    string? Key = null,
    bool Revoked = false,
    string? Scope = null,
    long? EnabledAt = null);

[JsonSerializable(typeof(StoredNote))]
[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingDefault,
    UnmappedMemberHandling = JsonUnmappedMemberHandling.Disallow,
    UseStringEnumConverter = true,
    GenerationMode = JsonSourceGenerationMode.Metadata)]
internal sealed partial class StoredAccounts : JsonSerializerContext;
