using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;

namespace Tahoe.Storage.Remote;

/// <summary>Sends a small blob in one request, and a large one part by part as the parts fill.</summary>
/// <remarks>
/// A store cannot return the parts of an unfinished upload, so reading back relies on the spool. That keeps the unsent
/// parts, their neighbours, and the latest <see cref="RemoteOptions.ReadBackBytes"/> of the rest.
/// </remarks>
internal sealed class PartWriter : IBlobWriter
{
    private const long Mebibyte = 1 << 20;
    private const long LeastPartLength = 8 * Mebibyte;

    // With no more than this on its way, the last write has little left to wait for.
    private const long BytesInFlight = 32 * Mebibyte;

    private static readonly TimeSpan AbortLimit = TimeSpan.FromSeconds(5);

    private readonly IObjectStore store;
    private readonly string key;
    private readonly HeadCache heads;
    private readonly OpenUploads uploads;
    private readonly TimeProvider clock;
    private readonly long partLength;
    private readonly long partsKept;
    private readonly PartSpool spool;
    private readonly Dictionary<int, long> filled = [];
    private readonly Dictionary<int, string> receipts = [];
    private readonly Queue<(int Part, Task<string> Receipt)> sending = [];
    private readonly Queue<int> releasable = [];
    private readonly CancellationTokenSource abandoned = new();
    private PartedUpload? upload;
    private bool disposed;

    public PartWriter(IObjectStore store, string key, long length, HeadCache heads, OpenUploads uploads, RemoteOptions options, TimeProvider clock)
    {
        (this.store, this.key, Length, this.heads, this.uploads, this.clock) = (store, key, length, heads, uploads, clock);
        partLength = PartLengthFor(length, store.MaxParts);
        partsKept = Math.Max(1, options.ReadBackBytes / partLength);
        spool = new(options.SpoolDirectory, partLength);
        uploads.Add(key);
    }

    public long Length { get; }

    private int PartCount => (int)((Length + partLength - 1) / partLength);

    public static long PartLengthFor(long length, int maxParts) => Math.Max(LeastPartLength, ((length / maxParts / Mebibyte) + 1) * Mebibyte);

    public async ValueTask WriteAsync(long offset, ReadOnlyMemory<byte> data, CancellationToken cancellation)
    {
        foreach (var (part, within, range) in Split(offset, data.Length))
        {
            spool.Write(part, within, data.Span[range]);
            filled[part] = filled.GetValueOrDefault(part) + data[range].Length;
            if (PartCount > 1 && filled[part] == LengthOf(part))
            {
                filled.Remove(part);
                upload ??= await store.BeginUploadAsync(key, cancellation);
                await CollectAsync(leaving: (int)Math.Max(1, (BytesInFlight / partLength) - 1), cancellation);
                var (target, content) = (upload, spool.OpenRead(part, LengthOf(part))!);
                sending.Enqueue((part, Task.Run(() => store.PutPartAsync(target, part, part * partLength, content, abandoned.Token), CancellationToken.None)));
            }
        }
    }

    public async ValueTask ReadAsync(long offset, Memory<byte> buffer, CancellationToken cancellation)
    {
        foreach (var (part, within, range) in Split(offset, buffer.Length))
        {
            await using var content = spool.OpenRead(part, LengthOf(part))
                ?? throw new StorageServerException(StorageFailure.Unavailable, "That range was sent on too long ago to be compared. Start the share again.");
            content.Position = within;
            await content.ReadExactlyAsync(buffer[range], cancellation);
        }
    }

    public async ValueTask CommitAsync(CancellationToken cancellation)
    {
        try
        {
            if (PartCount <= 1)
            {
                await store.PutAsync(key, spool.OpenRead(0, Length) ?? Stream.Null, cancellation);
                return;
            }

            await CollectAsync(leaving: 0, cancellation);
            await store.CompleteAsync(upload!, [.. Enumerable.Range(0, PartCount).Select(part => receipts[part])], Length, cancellation);
            upload = null;
        }
        finally
        {
            heads.Forget(key);
        }
    }

    public async ValueTask DisposeAsync()
    {
        if (disposed)
        {
            return;
        }

        disposed = true;
        await abandoned.CancelAsync();
        await ((Task)Task.WhenAll(sending.Select(part => part.Receipt))).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        abandoned.Dispose();
        spool.Dispose();
        if (upload is not null)
        {
            // If this fails, the next sweep finds the upload.
            using var limit = new CancellationTokenSource(AbortLimit, clock);
            await store.AbortAsync(upload, limit.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        uploads.Remove(key);
    }

    private long LengthOf(int part) => Math.Min(partLength, Length - (part * partLength));

    private IEnumerable<(int Part, long Within, Range Range)> Split(long offset, int count)
    {
        for (var done = 0; done < count;)
        {
            var (part, within) = Math.DivRem(offset + done, partLength);
            var end = (int)Math.Min(count, done + partLength - within);
            yield return ((int)part, within, done..end);
            done = end;
        }
    }

    private async Task CollectAsync(int leaving, CancellationToken cancellation)
    {
        bool IsSent(int part) => part < 0 || part >= PartCount || receipts.ContainsKey(part);

        while (sending.Count > leaving)
        {
            var (sent, receipt) = sending.Peek();
            receipts[sent] = await receipt.WaitAsync(cancellation);
            _ = sending.Dequeue();
            for (var part = Math.Max(0, sent - 1); part <= Math.Min(sent + 1, PartCount - 1); part++)
            {
                if (IsSent(part - 1) && IsSent(part) && IsSent(part + 1))
                {
                    releasable.Enqueue(part);
                }
            }

            while (releasable.Count > partsKept)
            {
                spool.Release(releasable.Dequeue());
            }
        }
    }
}
