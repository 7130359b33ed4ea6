using System.Buffers;
using System.Buffers.Binary;
using System.IO.Hashing;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage.Containers;

/// <summary>A share's data inside a blob. Offsets are the share's, and nothing outside the data can be read.</summary>
internal sealed class Container(IBlobReader blob, ContainerHeader header) : IAsyncDisposable
{
    public ContainerHeader Header => header;

    /// <returns>Null if the header is damaged.</returns>
    public static async ValueTask<ContainerHeader?> ReadHeaderAsync(IBlobReader blob, CancellationToken cancellation)
    {
        var start = new byte[Math.Min(blob.Length, PythonContainerHeader.MaxLength)];
        await blob.ReadAsync(0, start, cancellation);
        return ContainerHeader.Parse(start, blob.Length);
    }

    /// <remarks>Checksums are not consulted: clients verify each block, and can use the good ones of a damaged share.</remarks>
    public ValueTask ReadAsync(long offset, Memory<byte> buffer, CancellationToken cancellation)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(offset);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(offset, header.DataLength - buffer.Length);
        return blob.ReadAsync(header.DataOffset + offset, buffer, cancellation);
    }

    /// <summary>Reads a whole chunk into the start of <paramref name="buffer"/>.</summary>
    /// <returns>False if it fails its checksum.</returns>
    public async ValueTask<bool> ReadChunkAsync(long chunk, Memory<byte> buffer, CancellationToken cancellation)
    {
        var range = header.Chunk(chunk);
        var data = buffer[..(int)range.Length];
        await ReadAsync(range.Offset, data, cancellation);
        if (!header.HasChecksums)
        {
            return true;
        }

        var checksum = new byte[ContainerHeader.ChecksumLength];
        await blob.ReadAsync(header.ChecksumOffset(chunk), checksum, cancellation);
        return BinaryPrimitives.ReadUInt32BigEndian(checksum) == Crc32.HashToUInt32(data.Span);
    }

    /// <summary>Reads all the data against its checksums. Python Tahoe's containers have none.</summary>
    /// <param name="pace">Called with the size of each chunk after the first.</param>
    /// <returns>What is wrong, or null.</returns>
    public async ValueTask<string?> FindDamageAsync(Func<long, ValueTask> pace, CancellationToken cancellation)
    {
        using var buffer = MemoryPool<byte>.Shared.Rent(ContainerHeader.ChunkLength);
        var (chunks, failed, first) = (header.HasChecksums ? ContainerHeader.ChunkCount(header.DataLength) : 0, 0L, 0L);
        for (long chunk = 0; chunk < chunks; chunk++)
        {
            cancellation.ThrowIfCancellationRequested();
            await pace(chunk == 0 ? 0 : header.Chunk(chunk).Length);
            if (!await ReadChunkAsync(chunk, buffer.Memory, cancellation) && failed++ == 0)
            {
                first = header.Chunk(chunk).Offset;
            }
        }

        return failed == 0 ? null : $"Checksums fail in {failed} of {chunks} chunks, first in the one at byte {first}.";
    }

    public ValueTask<IReadOnlyList<Lease>> ReadLeasesAsync(CancellationToken cancellation) => EmbeddedLeases.ReadAsync(blob, header, cancellation);

    /// <summary>Whether the data holds <paramref name="expected"/> at an offset where it fits.</summary>
    public async ValueTask<bool> HoldsAsync(long offset, ReadOnlyMemory<byte> expected, CancellationToken cancellation)
    {
        using var buffer = MemoryPool<byte>.Shared.Rent(ContainerHeader.ChunkLength);
        while (!expected.IsEmpty)
        {
            var actual = buffer.Memory[..Math.Min(expected.Length, buffer.Memory.Length)];
            await ReadAsync(offset, actual, cancellation);
            if (!expected.Span.StartsWith(actual.Span))
            {
                return false;
            }

            offset += actual.Length;
            expected = expected[actual.Length..];
        }

        return true;
    }

    public ValueTask DisposeAsync() => blob.DisposeAsync();
}
