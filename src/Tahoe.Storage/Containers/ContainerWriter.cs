using System.Buffers;
using System.Buffers.Binary;
using System.IO.Hashing;
using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Space;

namespace Tahoe.Storage.Containers;

/// <summary>Builds a container from data that comes in any order, one call at a time. Each byte reaches the blob once.</summary>
internal sealed class ContainerWriter(IBlobWriter blob, ContainerHeader header, SpaceReservation reservation) : IAsyncDisposable
{
    private readonly Container staged = new(blob, header);

    public RangeSet Written { get; } = new();

    public static async ValueTask<ContainerWriter> CreateAsync(
        IShareBackend backend, ShareId share, ContainerHeader header, SpaceReservation reservation, CancellationToken cancellation)
    {
        var blob = await backend.CreateAsync(share, ContainerHeader.ContainerLength(header.DataLength), cancellation);
        var writer = new ContainerWriter(blob, header, reservation);
        try
        {
            await writer.PutAsync(0, header.ToBytes(), cancellation);
            return writer;
        }
        catch
        {
            await writer.DisposeAsync();
            throw;
        }
    }

    /// <returns>False, with nothing written, if the data differs from what is already there.</returns>
    public async ValueTask<bool> TryWriteAsync(long offset, ReadOnlyMemory<byte> data, CancellationToken cancellation)
    {
        ReadOnlyMemory<byte> Between(long start, long end) => data[(int)(start - offset)..(int)(end - offset)];

        var range = new ByteRange(offset, data.Length);
        var gaps = Written.Gaps(range);
        var overlapStart = offset;
        foreach (var gap in gaps.Append(new(range.End, 0)))
        {
            if (overlapStart < gap.Offset && !await staged.HoldsAsync(overlapStart, Between(overlapStart, gap.Offset), cancellation))
            {
                return false;
            }

            overlapStart = gap.End;
        }

        foreach (var gap in gaps)
        {
            await FillAsync(gap, Between(gap.Offset, gap.End), intact: true, cancellation);
        }

        return true;
    }

    /// <summary>Writes a whole chunk, none of which has been written.</summary>
    /// <param name="intact">False makes its checksum fail, so that copying damaged data does not hide the damage.</param>
    public ValueTask WriteChunkAsync(long chunk, ReadOnlyMemory<byte> data, bool intact, CancellationToken cancellation) =>
        FillAsync(header.Chunk(chunk), data, intact, cancellation);

    public ValueTask CommitAsync(CancellationToken cancellation) =>
        Written.Contains(new(0, header.DataLength))
            ? blob.CommitAsync(cancellation)
            : throw new InvalidOperationException("The container is incomplete.");

    public ValueTask DisposeAsync() => staged.DisposeAsync();

    private async ValueTask FillAsync(ByteRange gap, ReadOnlyMemory<byte> data, bool intact, CancellationToken cancellation)
    {
        await PutAsync(header.DataOffset + gap.Offset, data, cancellation);
        Written.Add(gap);

        // Only the chunks at the two ends can still lack bytes.
        var (first, last) = (gap.Offset / ContainerHeader.ChunkLength, (gap.End - 1) / ContainerHeader.ChunkLength);
        first += Written.Contains(header.Chunk(first)) ? 0 : 1;
        last -= Written.Contains(header.Chunk(last)) ? 0 : 1;
        if (first > last)
        {
            return;
        }

        var checksums = new byte[(last - first + 1) * ContainerHeader.ChecksumLength];
        for (var number = first; number <= last; number++)
        {
            var chunk = header.Chunk(number);
            var checksum = chunk.Offset >= gap.Offset && chunk.End <= gap.End
                ? Crc32.HashToUInt32(data.Span.Slice((int)(chunk.Offset - gap.Offset), (int)chunk.Length))
                : await ChecksumStagedAsync(chunk, cancellation);
            BinaryPrimitives.WriteUInt32BigEndian(
                checksums.AsSpan((int)(number - first) * ContainerHeader.ChecksumLength), intact ? checksum : ~checksum);
        }

        await PutAsync(header.ChecksumOffset(first), checksums, cancellation);
    }

    private async ValueTask<uint> ChecksumStagedAsync(ByteRange chunk, CancellationToken cancellation)
    {
        using var buffer = MemoryPool<byte>.Shared.Rent(ContainerHeader.ChunkLength);
        var data = buffer.Memory[..(int)chunk.Length];
        await staged.ReadAsync(chunk.Offset, data, cancellation);
        return Crc32.HashToUInt32(data.Span);
    }

    private async ValueTask PutAsync(long offset, ReadOnlyMemory<byte> bytes, CancellationToken cancellation)
    {
        await blob.WriteAsync(offset, bytes, cancellation);
        reservation.Use(bytes.Length);
    }
}
