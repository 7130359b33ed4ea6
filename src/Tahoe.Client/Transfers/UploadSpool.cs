namespace Tahoe.Client.Transfers;

/// <summary>Holds files that arrive before it is known what to do with them. On disk they are encrypted and nameless.</summary>
public sealed class UploadSpool(string directory) : IDisposable
{
    private const int PieceSize = 256 * 1024;

    private readonly Spool spool = new(directory, long.MaxValue);
    private long end;

    /// <summary>Takes the rest of a stream. Calls must not overlap.</summary>
    /// <returns>A stream of the same bytes, good until the spool is disposed.</returns>
    public async Task<Stream> AddAsync(Stream content, CancellationToken cancellation)
    {
        using var piece = new PooledBuffer(PieceSize);
        var start = end;
        while (await content.ReadAtLeastAsync(piece.Memory, PieceSize, throwOnEndOfStream: false, cancellation) is > 0 and var count)
        {
            spool.Write(end, piece.Span[..count]);
            end += count;
        }

        return new PieceStream(Pieces(start, end).ToAsyncEnumerable());
    }

    public void Dispose() => spool.Dispose();

    private IEnumerable<ReadOnlyMemory<byte>> Pieces(long offset, long limit)
    {
        using var buffer = new PooledBuffer(PieceSize);
        for (; offset < limit; offset += PieceSize)
        {
            var piece = buffer.Memory[..(int)Math.Min(PieceSize, limit - offset)];
            spool.Read(offset, piece.Span);
            yield return piece;
        }
    }
}
