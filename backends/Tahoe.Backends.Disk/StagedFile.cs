using Microsoft.Win32.SafeHandles;
using Tahoe.Storage.Backends;

namespace Tahoe.Backends.Disk;

/// <summary>A blob being written in place, in a file that the commit renames into the share tree.</summary>
internal sealed class StagedFile(FileSystem files, StagingArea area, SafeFileHandle file, string path, long length, Action<string> publish)
    : FileBlob(file, length), IBlobWriter
{
    private const int EarlyFlushBytes = 256 * 1024;

    private bool committed;

    public ValueTask WriteAsync(long offset, ReadOnlyMemory<byte> data, CancellationToken cancellation) => DiskErrors.Run(() =>
    {
        files.Write(Handle, data.Span, offset);
        if (data.Length >= EarlyFlushBytes)
        {
            FileSystem.BeginFlush(Handle, offset, data.Length);
        }
    });

    public ValueTask CommitAsync(CancellationToken cancellation) => DiskErrors.Run(() =>
    {
        files.Flush(Handle, path);
        publish(path);
        committed = true;
    });

    public override async ValueTask DisposeAsync()
    {
        await base.DisposeAsync();
        try
        {
            if (!committed)
            {
                File.Delete(path);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // It is debris now, which the next crawl removes.
        }

        area.Forget(path);
    }
}
