using NSec.Cryptography;
using Tahoe.Core.Shares;

namespace Tahoe.Storage.Leases;

/// <summary>An account's claim on a share. Times are Unix seconds.</summary>
/// <param name="RenewalHash">BLAKE2b-256 of the renewal secret, as in Python Tahoe's containers, so that their leases match.</param>
internal sealed record Lease(string Account, byte[] RenewalHash, long RenewedAt, long ExpiresAt)
{
    public const string AnonymousAccount = "anonymous";
    public const string StarterAccount = "starter";
    public const int SecretLength = 32;

    public static TimeSpan Duration { get; } = TimeSpan.FromDays(31);

    public static byte[] HashOf(ReadOnlySpan<byte> secret) => HashAlgorithm.Blake2b_256.Hash(secret);

    public static Lease Starting(DateTimeOffset now, string account, LeaseSecrets secrets) => new Lease(account, HashOf(secrets.Renew.Bytes), 0, 0).RenewedOn(now);

    /// <summary>Stands in for leases that are unknown, until their holders have had time to renew.</summary>
    public static Lease Starter(DateTimeOffset now) => new Lease(StarterAccount, new byte[SecretLength], 0, 0).RenewedOn(now);

    public Lease RenewedOn(DateTimeOffset now) => EndingAt((now + Duration).ToUnixTimeSeconds());

    public Lease EndingAt(long time) => this with { RenewedAt = time - (long)Duration.TotalSeconds, ExpiresAt = time };
}
