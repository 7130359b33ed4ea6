using Tahoe.Client.Transfers;

namespace Tahoe.Client.Mutable.Upload;

/// <summary>The bytes of a change, received in full, so that a slow or broken sender never holds up or tears a write.</summary>
internal sealed class NewContents(ReadOnlyMemory<byte> inMemory) : IDisposable
{
    private Spool? spool;

    public long Length { get; private set; } = inMemory.Length;

    public static async Task<NewContents> ReceiveAsync(Stream source, string spoolDirectory, CancellationToken cancellation)
    {
        using var buffer = new PooledBuffer(ScratchSpace.MemoryLimit);
        var count = await FillAsync();
        if (count < buffer.Memory.Length)
        {
            return new(buffer.Memory[..count].ToArray());
        }

        var contents = new NewContents(default) { spool = new(spoolDirectory, long.MaxValue) };
        try
        {
            for (; count > 0; count = await FillAsync())
            {
                contents.spool.Write(contents.Length, buffer.Span[..count]);
                contents.Length += count;
            }

            return contents;
        }
        catch
        {
            contents.Dispose();
            throw;
        }

        ValueTask<int> FillAsync() => source.ReadAtLeastAsync(buffer.Memory, buffer.Memory.Length, throwOnEndOfStream: false, cancellation);
    }

    /// <summary>Copies whatever part of these bytes falls within <paramref name="target"/>, which starts at <paramref name="offset"/> of them or before.</summary>
    public void CopyOver(long offset, Span<byte> target)
    {
        var (from, to) = (Math.Max(offset, 0), Math.Min(offset + target.Length, Length));
        if (from >= to)
        {
            return;
        }

        target = target[(int)(from - offset)..(int)(to - offset)];
        if (spool is null)
        {
            inMemory.Span[(int)from..(int)to].CopyTo(target);
        }
        else
        {
            spool.Read(from, target);
        }
    }

    public void Dispose() => spool?.Dispose();
}
