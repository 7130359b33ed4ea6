using NSec.Cryptography;
using Tahoe.Core.Accounts;
using Tahoe.Core.Shares;

namespace Tahoe.Storage.Leases;

/// <summary>An account's claim on a share. Times are Unix seconds.</summary>
/// <param name="RenewalHash">BLAKE2b-256 of the renewal secret, as in Python Tahoe's containers, so that their leases match.</param>
internal sealed record Lease(string Account, byte[] RenewalHash, long RenewedAt, long ExpiresAt)
{
    public const string AnonymousAccount = "anonymous";
    public const string StarterAccount = "starter";
    public const string RemovedAccount = "removed";
    public const int SecretLength = 32;

    public static TimeSpan Duration { get; } = TimeSpan.FromDays(31);

    /// <summary>The limits under which a numbered account asks for it. They are not stored.</summary>
    public Allowance? Allowance { get; init; }

    /// <summary>It is taken only on shares that the account leases already.</summary>
    public bool OnlyRenews { get; init; }

    public static byte[] HashOf(ReadOnlySpan<byte> secret) => HashAlgorithm.Blake2b_256.Hash(secret);

    public static Lease Starting(DateTimeOffset now, string account, LeaseSecrets secrets) => new Lease(account, HashOf(secrets.Renew.Bytes), 0, 0).RenewedOn(now);

    /// <summary>Stands in for leases that are unknown, until their holders have had time to renew.</summary>
    public static Lease Starter(DateTimeOffset now) => new Lease(StarterAccount, new byte[SecretLength], 0, 0).RenewedOn(now);

    /// <summary>Keeps a share whose last lease went with its account for as long again, so that a mistaken removal can be undone.</summary>
    public static Lease Orphan(DateTimeOffset now) => Starter(now) with { Account = RemovedAccount };

    public Lease RenewedOn(DateTimeOffset now) => EndingAt((now + Duration).ToUnixTimeSeconds());

    public Lease EndingAt(long time) => this with { RenewedAt = time - (long)Duration.TotalSeconds, ExpiresAt = time };
}
