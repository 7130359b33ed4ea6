using System.Globalization;
using Tahoe.Core.Accounts;
using Tahoe.Core.Announcements;
using Tahoe.Core.Shares;

namespace Tahoe.Core.Authority;

/// <summary>What one certificate allows. A limit that it leaves out stays as the certificates before it set it.</summary>
/// <param name="Size">The most bytes that the account, with those that it covers, may lease on each server.</param>
/// <param name="Expires">Whole seconds count.</param>
public sealed record CardLimits(AccountId? Account = null, long? Size = null, DateTimeOffset? Expires = null, NodePublicKey? Server = null, StorageIndex? Index = null)
{
    internal static CardLimits Read(IReadOnlyDictionary<string, string> fields)
    {
        long? Number(string name) => fields.TryGetValue(name, out var text) ? long.Parse(text, NumberStyles.None, CultureInfo.InvariantCulture) : null;

        return new(
            fields.TryGetValue("account", out var account) ? AccountId.Parse(account) : null,
            Number("size"),
            Number("expires") is { } seconds ? DateTimeOffset.FromUnixTimeSeconds(seconds) : null,
            fields.TryGetValue("server", out var server) ? NodePublicKey.Parse(server) : null,
            fields.TryGetValue("index", out var index) ? StorageIndex.Parse(index) : null);
    }

    internal string Spell() => string.Concat(
        new (string Name, object? Value)[] { ("account", Account), ("size", Size), ("expires", Expires?.ToUnixTimeSeconds()), ("server", Server), ("index", Index) }
            .Where(field => field.Value is not null)
            .Select(field => string.Create(CultureInfo.InvariantCulture, $",{field.Name}={field.Value}")));

    /// <returns>The limit that <paramref name="next"/> would widen, or null if it only narrows.</returns>
    internal string? WidenedBy(CardLimits next) =>
        Account is not null && next.Account is not null && !Account.Covers(next.Account) ? $"the account {Account}"
        : next.Size > Size ? $"the size of {Size} bytes"
        : next.Expires > Expires ? "the expiry"
        : Server is not null && next.Server is not null && next.Server != Server ? "the server"
        : Index is not null && next.Index is not null && next.Index != Index ? "the storage index"
        : null;

    internal CardLimits Then(CardLimits next) => new(next.Account ?? Account, next.Size ?? Size, next.Expires ?? Expires, next.Server ?? Server, next.Index ?? Index);
}
