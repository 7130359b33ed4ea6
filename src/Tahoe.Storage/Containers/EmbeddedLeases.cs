using System.Buffers.Binary;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage.Containers;

/// <summary>Reads the leases inside Python Tahoe's containers. docs/container-format.md gives the bytes.</summary>
internal static class EmbeddedLeases
{
    // Leases are appended, so of an absurd number the last are the newest.
    private const int MostLeases = 10_000;

    private const int MutableLeaseLength = 92;
    public const int FirstMutableLeases = 4;
    private const int MutableVersionAt = 25;

    public static async ValueTask<IReadOnlyList<Lease>> ReadAsync(IBlobReader blob, ContainerHeader header, CancellationToken cancellation)
    {
        if (header.HasChecksums)
        {
            return [];
        }

        if (header.WriteEnabler is null)
        {
            var version = await ReadAsync(blob, 0, sizeof(uint), cancellation);
            var records = await ReadRecordsAsync(blob, header.DataOffset + header.DataLength, long.MaxValue, PythonContainerHeader.ImmutableLeaseLength, cancellation);
            return [.. records.Select(record => Parse(record.AsSpan(4), record.AsSpan(68), hashed: version[^1] == 2))];
        }

        var start = await ReadAsync(blob, 0, (int)header.DataOffset, cancellation);
        var all = start[PythonContainerHeader.MaxLength..].Chunk(MutableLeaseLength).Take(FirstMutableLeases);
        var extraAt = BinaryPrimitives.ReadInt64BigEndian(start.AsSpan(PythonContainerHeader.ExtraLeasesOffsetAt));
        if (extraAt <= blob.Length - sizeof(uint))
        {
            var count = BinaryPrimitives.ReadUInt32BigEndian(await ReadAsync(blob, extraAt, sizeof(uint), cancellation));
            all = all.Concat(await ReadRecordsAsync(blob, extraAt + sizeof(uint), count, MutableLeaseLength, cancellation));
        }

        // Owner 0 marks an empty place.
        return [.. all
            .Where(record => BinaryPrimitives.ReadUInt32BigEndian(record) != 0)
            .Select(record => Parse(record.AsSpan(8), record.AsSpan(4), hashed: start[MutableVersionAt] == '2'))];
    }

    private static Lease Parse(ReadOnlySpan<byte> secret, ReadOnlySpan<byte> expiry, bool hashed)
    {
        secret = secret[..Lease.SecretLength];
        long expiresAt = BinaryPrimitives.ReadUInt32BigEndian(expiry);
        return new(Lease.AnonymousAccount, hashed ? secret.ToArray() : Lease.HashOf(secret), expiresAt - (long)Lease.Duration.TotalSeconds, expiresAt);
    }

    private static async ValueTask<IEnumerable<byte[]>> ReadRecordsAsync(IBlobReader blob, long offset, long count, int length, CancellationToken cancellation)
    {
        count = Math.Min(count, (blob.Length - offset) / length);
        var kept = (int)Math.Min(count, MostLeases);
        return kept == 0 ? [] : (await ReadAsync(blob, offset + (count - kept) * length, kept * length, cancellation)).Chunk(length);
    }

    private static async ValueTask<byte[]> ReadAsync(IBlobReader blob, long offset, int length, CancellationToken cancellation)
    {
        var bytes = new byte[length];
        await blob.ReadAsync(offset, bytes, cancellation);
        return bytes;
    }
}
