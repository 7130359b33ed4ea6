using Tahoe.Core.Shares;

namespace Tahoe.Network.Listening;

internal static class ReadVectors
{
    // Clients ask for the start of each share.
    private const int ModestBytes = 64 * 1024;

    // The most that a server yields, and two copies made in encoding it.
    private const int ReplyBytes = 3 * (16 << 20);

    /// <summary>What to set aside for the reply. Its size is known only once it has been read.</summary>
    public static int MemoryFor(IReadOnlyList<ByteRange> reads) => reads.Sum(range => Math.Min(range.Length, int.MaxValue)) > ModestBytes ? ReplyBytes : 0;
}
