using Tahoe.Core.Shares;

namespace Tahoe.Storage.Remote;

/// <summary>Reads objects in large blocks, and ahead of a reader who keeps going. A block belongs to one version, so it is never stale.</summary>
/// <remarks>When every buffer is wanted, a read goes straight to the store: evicting unread blocks would multiply the traffic.</remarks>
internal sealed class BlockCache(IObjectStore store, HeadCache heads, long capacityBytes, TimeProvider clock, CancellationToken closing)
{
    // Fewer requests than smaller blocks, and above the 4 MiB up to which Azurite reads each range twice to hash it.
    public const int BlockLength = 8 << 20;
    private const int BlocksAhead = 2;

    // A reader who takes less than this from a block is picking out hashes, or a small range.
    private const int SequentialBytes = 1 << 20;

    private static readonly TimeSpan AbandonedAfter = TimeSpan.FromSeconds(10);

    private readonly Dictionary<Address, Block> blocks = [];

    public async ValueTask ReadAsync(string key, ObjectVersion version, long offset, Memory<byte> buffer, CancellationToken cancellation)
    {
        while (!buffer.IsEmpty)
        {
            var (address, within) = (new Address(key, version, offset - (offset % BlockLength)), (int)(offset % BlockLength));
            var piece = buffer[..Math.Min(buffer.Length, BlockLength - within)];
            if (Borrow(address, piece.Length) is { } block)
            {
                try
                {
                    await block.Filled.WaitAsync(cancellation);
                    block.Bytes.AsMemory(within, piece.Length).CopyTo(piece);
                }
                finally
                {
                    Interlocked.Decrement(ref block.Readers);
                }
            }
            else
            {
                await FetchAsync(address with { Offset = offset }, piece, cancellation);
            }

            offset += piece.Length;
            buffer = buffer[piece.Length..];
        }
    }

    private Block? Borrow(Address address, int count)
    {
        lock (blocks)
        {
            if (FindOrStart(address) is not { } block)
            {
                return null;
            }

            Interlocked.Increment(ref block.Readers);
            block.LastUsed = clock.GetTimestamp();
            block.Served += count;
            if (block.Served >= SequentialBytes && block.Served - count < SequentialBytes)
            {
                for (var ahead = 1; ahead <= BlocksAhead && address.Offset + (ahead * BlockLength) < address.Version.Length; ahead++)
                {
                    FindOrStart(address with { Offset = address.Offset + (ahead * BlockLength) });
                }
            }

            return block;
        }
    }

    private Block? FindOrStart(Address address)
    {
        if (blocks.TryGetValue(address, out var block) && !block.Failed)
        {
            return block;
        }

        blocks.Remove(address);
        if (TakeBuffer() is not { } bytes)
        {
            return null;
        }

        var filled = Task.Run(() => FetchAsync(address, bytes.AsMemory(0, address.Length), closing), CancellationToken.None);
        return blocks[address] = new(address, bytes, filled) { LastUsed = clock.GetTimestamp() };
    }

    private byte[]? TakeBuffer()
    {
        // A block that has been streamed through is seldom wanted again, and its memory is cheaper than fresh pages.
        var hasRoom = blocks.Count < capacityBytes / BlockLength;
        var spare = blocks.Values.Where(block => IsSpare(block) && (!hasRoom || block.Served >= BlockLength)).MinBy(block => block.LastUsed);
        return spare is not null && blocks.Remove(spare.Address) ? spare.Bytes : hasRoom ? GC.AllocateUninitializedArray<byte>(BlockLength) : null;
    }

    // The first block's reader took its start from the head, and the last one's never asks for the checksums.
    private bool IsSpare(Block block) => block.Filled.IsCompleted && Volatile.Read(ref block.Readers) == 0
        && (block.Failed || block.Served >= block.Address.Length - HeadCache.HeadLength || clock.GetElapsedTime(block.LastUsed) > AbandonedAfter);

    private async Task FetchAsync(Address address, Memory<byte> buffer, CancellationToken cancellation)
    {
        if (await store.ReadAsync(address.Key, address.Offset, buffer, cancellation) != address.Version)
        {
            heads.Forget(address.Key);
            throw new StorageServerException(StorageFailure.Unavailable, "The share was replaced or deleted while it was being read.");
        }
    }

    private readonly record struct Address(string Key, ObjectVersion Version, long Offset)
    {
        public int Length => (int)Math.Min(BlockLength, Version.Length - Offset);
    }

    private sealed record Block(Address Address, byte[] Bytes, Task Filled)
    {
        public int Readers;

        public long Served { get; set; }

        public long LastUsed { get; set; }

        public bool Failed => Filled is { IsCompleted: true, IsCompletedSuccessfully: false };
    }
}
