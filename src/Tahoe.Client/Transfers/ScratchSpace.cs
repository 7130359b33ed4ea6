using Microsoft.Win32.SafeHandles;

namespace Tahoe.Client.Transfers;

/// <summary>Temporary bytes with random access: in memory if few, else in a file that has no name and so cannot outlive the process.</summary>
internal sealed class ScratchSpace : IDisposable
{
    public const int MemoryLimit = 1 << 20;

    private readonly PooledBuffer? memory;
    private readonly SafeFileHandle? file;

    public ScratchSpace(string directory, long capacity, int memoryLimit = MemoryLimit)
    {
        if (capacity <= memoryLimit)
        {
            memory = new((int)capacity);
            return;
        }

        Directory.CreateDirectory(directory);
        var path = Path.Combine(directory, $"tahoe-{Guid.NewGuid():N}.spool");
        file = File.OpenHandle(path, FileMode.CreateNew, FileAccess.ReadWrite, FileShare.Delete);
        File.Delete(path);
    }

    public void Write(long offset, ReadOnlySpan<byte> data)
    {
        if (memory is not null)
        {
            data.CopyTo(memory.Span[(int)offset..]);
        }
        else
        {
            RandomAccess.Write(file!, data, offset);
        }
    }

    public void Read(long offset, Span<byte> target)
    {
        if (memory is not null)
        {
            memory.Span.Slice((int)offset, target.Length).CopyTo(target);
            return;
        }

        ReadExactly(file!, offset, target);
    }

    public static void ReadExactly(SafeFileHandle file, long offset, Span<byte> target)
    {
        while (!target.IsEmpty)
        {
            var count = RandomAccess.Read(file, target, offset);
            target = count > 0 ? target[count..] : throw new EndOfStreamException("A spool file is shorter than what was written to it.");
            offset += count;
        }
    }

    public void Dispose()
    {
        memory?.Dispose();
        file?.Dispose();
    }
}
