using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Storage.Containers;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage;

/// <summary>Refuses malformed and oversized requests before they cost anything.</summary>
internal static class RequestChecks
{
    public static void ShareNumber(int number) =>
        Require(number is >= 0 and <= ShareId.MaxNumber, "A share number is between 0 and 255.");

    public static void NotNegative(long value) => Require(value >= 0, "Offsets, lengths and sizes cannot be negative.");

    public static void ImmutableSize(long size, StorageLimits limits)
    {
        NotNegative(size);
        AtMost(size, limits.ImmutableShareSize, "bytes in an immutable share");
    }

    public static void Range(ByteRange range) => NotNegative(Math.Min(range.Offset, range.Length));

    public static void LeaseSecret(LeaseSecrets secrets) =>
        Require(secrets.Renew.Bytes.Length == Lease.SecretLength, "A lease renewal secret is 32 bytes.");

    public static void SlotRequest(
        Secret writeEnabler, IReadOnlyDictionary<int, ShareChange> changes, IReadOnlyList<ByteRange> reads, StorageLimits limits)
    {
        Require(writeEnabler.Bytes.Length == ContainerHeader.WriteEnablerLength, "A write enabler is 32 bytes.");
        AtMost(reads.Count, limits.ReadsPerVector, "ranges in a read vector");
        foreach (var range in reads)
        {
            Range(range);
            AtMost(range.Length, limits.MutableShareSize, "bytes in a range of a read vector");
        }

        foreach (var (number, change) in changes)
        {
            ShareNumber(number);
            NotNegative(change.NewLength ?? 0);
            AtMost(change.Tests.Count, limits.ReadsPerVector, "tests of a share");
            AtMost(change.Writes.Count, limits.WritesPerVector, "writes to a share");
            foreach (var test in change.Tests)
            {
                Range(test.Range);
            }

            foreach (var write in change.Writes)
            {
                NotNegative(write.Offset);
                AtMost((Int128)write.Offset + write.Data.Length, limits.MutableShareSize, "bytes in a mutable share");
            }
        }
    }

    private static void Require(bool condition, string rule)
    {
        if (!condition)
        {
            throw new StorageServerException(StorageFailure.BadRequest, rule);
        }
    }

    private static void AtMost(Int128 value, long limit, string what)
    {
        if (value > limit)
        {
            throw new StorageServerException(StorageFailure.TooLarge, $"The server accepts at most {limit} {what}.");
        }
    }
}
