using System.Security.Cryptography;
using System.Text;
using Tahoe.Core.Accounts;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Core.Text;

namespace Tahoe.Storage.Accounts;

/// <summary>What the operator has said about an account. One that only cards name has no record.</summary>
internal sealed record AccountRecord(AccountId Id)
{
    public string? Name { get; init; }

    public AccountState State { get; init; }

    public long? Quota { get; init; }

    /// <summary>Whoever can read the store must not gain the account, so only a hash is kept.</summary>
    public string? SwissnumHash { get; init; }

    /// <summary>It stays after the claim, so that the same key can ask again for a reply that was lost.</summary>
    public string? InvitationHash { get; init; }

    public bool OneWay { get; init; }

    public NodePublicKey? Key { get; init; }

    /// <summary>When it last ceased to be disabled, in Unix seconds.</summary>
    public long? EnabledAt { get; init; }

    public static string HashOf(Swissnum swissnum) => Base32.Encode(SHA256.HashData(Encoding.ASCII.GetBytes(swissnum.Reveal())));
}
