using NSec.Cryptography;
using Tahoe.Core.Shares;

namespace Tahoe.Storage.Leases;

/// <summary>An account's claim on a share. Times are Unix seconds.</summary>
/// <param name="RenewalHash">BLAKE2b-256 of the renewal secret, as in Python Tahoe's containers, so that their leases match.</param>
internal sealed record Lease(string Account, byte[] RenewalHash, long RenewedAt, long ExpiresAt)
{
    public const string AnonymousAccount = "anonymous";
    public const int SecretLength = 32;

    public static TimeSpan Duration { get; } = TimeSpan.FromDays(31);

    public static Lease Starting(DateTimeOffset now, string account, LeaseSecrets secrets) =>
        new(account, HashAlgorithm.Blake2b_256.Hash(secrets.Renew.Bytes), now.ToUnixTimeSeconds(), (now + Duration).ToUnixTimeSeconds());

    public Lease RenewedOn(DateTimeOffset now) =>
        this with { RenewedAt = now.ToUnixTimeSeconds(), ExpiresAt = (now + Duration).ToUnixTimeSeconds() };
}
