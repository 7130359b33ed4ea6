using System.Buffers;
using System.Net;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.LocalFiles;
using Tahoe.Cli.Terminal;

namespace Tahoe.Cli.Transfers;

/// <summary>A file's bytes on their way somewhere, read once. It serves as a request's body too.</summary>
/// <param name="explain">Words a failure to read, given its cause and the count of bytes so far.</param>
internal sealed class FileSource(Stream stream, long? size, TransferProgress progress, Func<string, long, string> explain) : HttpContent
{
    private const int BufferBytes = 256 << 10;

    public long? Size => size;

    /// <summary>A local file as it was when it was opened.</summary>
    public LocalEntry Opened { get; private init; }

    private Action? Finished { get; init; }

    public static FileSource Of(FileStream file, string path, TransferProgress progress)
    {
        var (opened, name) = (LocalEntry.Of(file.SafeFileHandle), Quoting.Quoted(path));

        // Devices and the files of /proc claim to be empty, and those of /sys to fill one page.
        return new(file, opened is { IsFile: true, Size: not (0 or 4096) } ? opened.Size : null, progress, CannotRead(name))
        {
            Opened = opened,
            Finished = () =>
            {
                if (opened.IsFile && LocalEntry.Of(file.SafeFileHandle).WasWrittenSince(opened))
                {
                    progress.Warn($"WARNING: {name} changed while it was read, so its copy may mix old and new.");
                }
            },
        };
    }

    public static FileSource Of(Stream stream, long? size, string name, TransferProgress progress) => new(stream, size, progress, CannotRead(name));

    public static async Task<FileSource> FetchAsync(GatewayClient gateway, RemotePath place, TransferProgress progress, CancellationToken cancellation)
    {
        var response = await gateway.SendAsync(HttpMethod.Get, place.Target, body: null, "Error during GET", cancellation);
        return new(await response.Content.ReadAsStreamAsync(cancellation), response.Content.Headers.ContentLength, progress,
            (_, count) => $"Error during GET: the gateway broke off after {count} bytes; its log says why.");
    }

    public async Task SaveAsync(DownloadDestination destination, CancellationToken cancellation)
    {
        await SerializeToStreamAsync(destination.Stream, context: null, cancellation);
        destination.Complete();
    }

    protected override Task SerializeToStreamAsync(Stream target, TransportContext? context) => SerializeToStreamAsync(target, context, CancellationToken.None);

    protected override async Task SerializeToStreamAsync(Stream target, TransportContext? context, CancellationToken cancellation)
    {
        var buffer = ArrayPool<byte>.Shared.Rent(BufferBytes);
        long count = 0;
        for (int length; count != size && (length = await ReadAsync(buffer, count, cancellation)) > 0; count += length)
        {
            // A write to a full pipe cannot be cancelled, only abandoned.
            await target.WriteAsync(buffer.AsMemory(0, length), cancellation).AsTask().WaitAsync(cancellation);
            progress.Advance(length);
        }

        ArrayPool<byte>.Shared.Return(buffer);
        if (count < size)
        {
            throw new CommandException(explain("It became shorter while it was read.", count));
        }

        Finished?.Invoke();
    }

    protected override bool TryComputeLength(out long length)
    {
        length = size ?? 0;
        return size is not null;
    }

    protected override void Dispose(bool disposing)
    {
        stream.Dispose();
        base.Dispose(disposing);
    }

    private static Func<string, long, string> CannotRead(string name) => (cause, _) => $"Cannot read {name}: {cause}";

    private async Task<int> ReadAsync(byte[] buffer, long count, CancellationToken cancellation)
    {
        try
        {
            // Of a file that grows meanwhile, the part that was there at the start is taken.
            return await stream.ReadAsync(buffer.AsMemory(0, (int)Math.Min(BufferBytes, size - count ?? BufferBytes)), cancellation).AsTask().WaitAsync(cancellation);
        }
        catch (IOException error)
        {
            // As an IOException it would be blamed on the connection that the bytes go to.
            throw new CommandException(explain(error.Message, count));
        }
    }
}
