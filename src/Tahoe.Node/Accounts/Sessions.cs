using System.Globalization;
using System.Security.Cryptography;
using System.Text;
using Tahoe.Core.Accounts;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Core.Authority;
using Tahoe.Core.Shares;
using Tahoe.Storage.Accounts;

namespace Tahoe.Node.Accounts;

/// <summary>Trades cards for swissnums that carry their limits and keys, so that the server keeps nothing about a session.</summary>
/// <remarks>The keys are judged again on every request, which is how a revocation reaches a live session.</remarks>
internal sealed class Sessions(AccountAccess accounts, NodeKey server, TimeSpan lifetime, TimeProvider clock)
{
    private const string Version = "session-v1";

    // It derives from the node's identity, so it survives whatever that survives.
    private Seal Seal => field ??= new(new(HMACSHA256.HashData(Encoding.ASCII.GetBytes(server.Reveal()), Encoding.ASCII.GetBytes(Version))));

    /// <summary>The caller has seen proof that the card's holder is asking.</summary>
    /// <exception cref="AccountException">The server does not honour the card.</exception>
    public (Swissnum Swissnum, TimeSpan Lifetime) Issue(MembershipCard card)
    {
        var (allowance, now) = (card.Allowance, clock.GetUtcNow());
        NodePublicKey[] keys = [card.Root, .. card.Certificates.Select(certificate => certificate.Key)];
        var ends = card.Limits.Expires is { } expires && expires < now + lifetime ? expires : now + lifetime;
        var fault = FindFault(keys, allowance.Account)
            ?? (ends <= now ? "The card has expired."
            : (card.Limits.Server ?? server.PublicKey) != server.PublicKey ? "The card is for another server."
            : !accounts.IsActive(allowance.Account) ? $"Account {allowance.Account} is disabled or removed."
            : null);
        if (fault is not null)
        {
            throw new AccountException(fault);
        }

        var sizes = string.Join('~', allowance.Sizes.Select(size => $"{size.Account.Lineage.Count}-{size.Bytes}"));
        var text = Seal.Close(Version, $"{ends.ToUnixTimeSeconds()}", $"{allowance.Account}", sizes, $"{allowance.Index}", string.Join('~', keys.AsEnumerable()));
        return (Swissnum.Parse(text), ends - now);
    }

    /// <returns>The storage that an account's own swissnum or a live session opens, or null.</returns>
    public IStorageServer? Open(Swissnum swissnum) => Recognise(swissnum) is { } allowance ? accounts.Open(allowance) : null;

    /// <returns>What an account's own swissnum or a live session allows, or null for any other.</returns>
    public Allowance? Recognise(Swissnum swissnum)
    {
        if (swissnum.Reveal() is var text && !text.StartsWith(Version, StringComparison.Ordinal))
        {
            return accounts.Recognise(swissnum);
        }

        if (Seal.Open(text) is not [Version, var ends, var id, var sizes, var index, var keys] || Number(ends) <= clock.GetUtcNow().ToUnixTimeSeconds())
        {
            return null;
        }

        var account = AccountId.Parse(id);
        var limits = sizes.Split('~', StringSplitOptions.RemoveEmptyEntries).Select(size => size.Split('-')).Select(size => new SizeLimit(account.Lineage[(int)Number(size[0]) - 1], Number(size[1])));
        return FindFault(Array.ConvertAll(keys.Split('~'), NodePublicKey.Parse), account) is null ? new(account, [.. limits], index == "" ? null : StorageIndex.Parse(index)) : null;
    }

    private static long Number(string text) => long.Parse(text, CultureInfo.InvariantCulture);

    /// <param name="keys">The root first. The server's own key is a root for each friend's card, while the account is that friend's.</param>
    private string? FindFault(NodePublicKey[] keys, AccountId account) =>
        keys.Any(accounts.IsRevoked) ? "A key in the card has been revoked."
        : accounts.Trusts(keys[0], account) || (keys[0] == server.PublicKey && account.Lineage.Any(covering => accounts.FriendOf(covering) == keys[1])) ? null
        : $"The server does not trust the card's root key for account {account}.";
}
