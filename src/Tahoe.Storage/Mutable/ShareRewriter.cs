using System.Buffers;
using Tahoe.Core.Shares;
using Tahoe.Storage.Containers;

namespace Tahoe.Storage.Mutable;

/// <summary>Copies a mutable share with writes applied, one chunk at a time.</summary>
internal static class ShareRewriter
{
    public static long LengthAfter(long oldLength, ShareChange change) =>
        Math.Min(
            change.Writes.Aggregate(oldLength, (length, write) => Math.Max(length, RangeOf(write).End)),
            change.NewLength ?? long.MaxValue);

    public static async Task RewriteAsync(
        Container? old, IReadOnlyList<ShareWrite> writes, ContainerHeader header, ContainerWriter target, CancellationToken cancellation)
    {
        var upcoming = new Queue<int>(Enumerable.Range(0, writes.Count).OrderBy(position => writes[position].Offset));
        var overwritten = new RangeSet();
        foreach (var position in upcoming)
        {
            overwritten.Add(RangeOf(writes[position]));
        }

        // The writes that reach the current chunk, in the request's order: where they overlap, the later one wins.
        var current = new SortedSet<int>();
        using var rented = MemoryPool<byte>.Shared.Rent(ContainerHeader.ChunkLength);
        var buffer = rented.Memory;
        for (long number = 0; number < ContainerHeader.ChunkCount(header.DataLength); number++)
        {
            cancellation.ThrowIfCancellationRequested();
            var chunk = header.Chunk(number);
            var kept = old?.Header.Clamp(chunk) ?? default;
            var intact = old is null || overwritten.Contains(kept) || await old.ReadChunkAsync(number, buffer, cancellation);
            buffer.Span[(int)kept.Length..(int)chunk.Length].Clear();

            current.RemoveWhere(position => RangeOf(writes[position]).End <= chunk.Offset);
            while (upcoming.TryPeek(out var next) && writes[next].Offset < chunk.End)
            {
                current.Add(upcoming.Dequeue());
            }

            foreach (var position in current)
            {
                Overlay(writes[position], chunk, buffer.Span);
            }

            await target.WriteChunkAsync(number, buffer[..(int)chunk.Length], intact, cancellation);
        }
    }

    private static ByteRange RangeOf(ShareWrite write) => new(write.Offset, write.Data.Length);

    private static void Overlay(ShareWrite write, ByteRange chunk, Span<byte> buffer)
    {
        var (start, end) = (Math.Max(write.Offset, chunk.Offset), Math.Min(RangeOf(write).End, chunk.End));
        write.Data.Span[(int)(start - write.Offset)..(int)(end - write.Offset)].CopyTo(buffer[(int)(start - chunk.Offset)..]);
    }
}
