using Microsoft.Win32.SafeHandles;
using Tahoe.Storage.Backends;

namespace Tahoe.Backends.Disk;

/// <summary>An open file. Shares are replaced by renaming, so it goes on showing the version that was opened.</summary>
internal class FileBlob(SafeFileHandle file, long length) : IBlobReader
{
    public long Length => length;

    protected SafeFileHandle Handle => file;

    public ValueTask ReadAsync(long offset, Memory<byte> buffer, CancellationToken cancellation) => DiskErrors.Run(() =>
    {
        for (var done = 0; done < buffer.Length;)
        {
            var count = RandomAccess.Read(file, buffer.Span[done..], offset + done);
            done += count > 0 ? count : throw new EndOfStreamException("A share file is shorter than it was.");
        }
    });

    public virtual ValueTask DisposeAsync()
    {
        file.Dispose();
        return ValueTask.CompletedTask;
    }
}
