using System.Collections.Concurrent;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Foolscap.Banana;
using Tahoe.Foolscap.Calls;

namespace Tahoe.Foolscap.Storage;

/// <summary>Uploads immutable shares. The server knows nothing of upload secrets or missing ranges, so both are kept here.</summary>
internal sealed class RemoteWriters(Connection connection, RemoteObject server)
{
    private const int MaxUploads = 16_384;
    private const int PieceBytes = 1 << 20;

    // The server watches this reference in order to notice that the connection has ended.
    private readonly LocalObject canary = new();
    private readonly ConcurrentDictionary<ShareId, Upload> uploads = [];

    public async Task<Allocation> AllocateAsync(StorageIndex index, IReadOnlySet<int> shares, long size, Secret secret, LeaseSecrets lease, CancellationToken cancellation)
    {
        if (uploads.Count >= MaxUploads)
        {
            throw new StorageServerException(StorageFailure.Unavailable, "Too many uploads to this server are unfinished.");
        }

        int[] asked = [.. shares];
        return await connection.CallAsync(
            server, "allocate_buckets", [index.ToBytes(), lease.Renew.ToBytes(), lease.Cancel.ToBytes(), Group.Set(asked), size, canary], Record, cancellation);

        Allocation Record(object? answer)
        {
            var (held, writers) = answer.AsItems() is [var have, var granted]
                ? (have.AsShareNumbers(), granted.AsShareTable(Values.AsRemoteObject))
                : throw Values.Expected("shares and writers");
            if (writers.Keys.Except(asked).Any())
            {
                throw Values.Expected("writers only for the shares that were asked for");
            }

            foreach (var (number, writer) in writers)
            {
                var (share, upload) = (new ShareId(index, number), new Upload(writer.Keep(), secret, size));

                // An upload that the server allocates again is one that it has given up.
                if (uploads.TryGetValue(share, out var expired))
                {
                    Forget(share, expired);
                }

                uploads[share] = upload;
                if (cancellation.IsCancellationRequested)
                {
                    _ = AbandonAsync(share, upload);
                }
            }

            return new(held, asked.Where(number => !held.Contains(number) && uploads.GetValueOrDefault(new(index, number)) is { } upload && upload.Secret == secret && upload.Size == size).ToHashSet());
        }
    }

    /// <returns>Null if this connection has no such upload.</returns>
    public async Task<WriteResult?> WriteAsync(ShareId share, Secret secret, long offset, ReadOnlyMemory<byte> data, CancellationToken cancellation)
    {
        if (!uploads.TryGetValue(share, out var upload))
        {
            return null;
        }

        if (upload.Secret != secret || offset > upload.Size - data.Length)
        {
            return new(upload.Secret != secret ? WriteOutcome.WrongSecret : WriteOutcome.BeyondAllocation, []);
        }

        try
        {
            for (var sent = 0; sent < data.Length; sent += PieceBytes)
            {
                await connection.CallAsync(upload.Writer, "write", [offset + sent, data.Slice(sent, Math.Min(PieceBytes, data.Length - sent))], cancellation);
            }
        }
        catch (CallFailedException error) when (error.ShortType == StorageWire.ConflictingWrite)
        {
            return new(WriteOutcome.Conflict, []);
        }
        catch (CallFailedException) when (upload.Closing is not null)
        {
            // A repeated part was overtaken by the close, whose outcome is what counts.
        }

        Task closing;
        lock (upload)
        {
            upload.Required = [.. upload.Required.SelectMany(gap => Without(gap, new(offset, data.Length)))];
            if (upload.Required.Count > 0)
            {
                return new(WriteOutcome.Partial, upload.Required);
            }

            closing = upload.Closing ??= CloseAsync(share, upload);
        }

        await closing.WaitAsync(cancellation);
        return new(WriteOutcome.Complete, []);
    }

    /// <returns>Null if this connection has no such upload, or it is being completed.</returns>
    public async Task<AbortOutcome?> AbortAsync(ShareId share, Secret secret, CancellationToken cancellation)
    {
        if (!uploads.TryGetValue(share, out var upload) || upload.Closing is not null)
        {
            return null;
        }

        if (upload.Secret != secret)
        {
            return AbortOutcome.WrongSecret;
        }

        await AbandonAsync(share, upload).WaitAsync(cancellation);
        return AbortOutcome.Aborted;
    }

    private static IEnumerable<ByteRange> Without(ByteRange gap, ByteRange written)
    {
        var resumes = Math.Max(gap.Offset, written.End);
        return new ByteRange[] { new(gap.Offset, Math.Min(gap.End, written.Offset) - gap.Offset), new(resumes, gap.End - resumes) }.Where(part => part.Length > 0);
    }

    private async Task CloseAsync(ShareId share, Upload upload)
    {
        try
        {
            await connection.CallAsync(upload.Writer, "close", [], CancellationToken.None);
            Forget(share, upload);
        }
        catch
        {
            await AbandonAsync(share, upload).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            throw;
        }
    }

    // It is forgotten at once, so that an allocation which follows cannot take it up again.
    private async Task AbandonAsync(ShareId share, Upload upload)
    {
        if (uploads.TryRemove(new(share, upload)))
        {
            try
            {
                await connection.CallAsync(upload.Writer, "abort", [], CancellationToken.None);
            }
            finally
            {
                _ = connection.GiveBackAsync(upload.Writer);
            }
        }
    }

    private void Forget(ShareId share, Upload upload)
    {
        if (uploads.TryRemove(new(share, upload)))
        {
            _ = connection.GiveBackAsync(upload.Writer);
        }
    }

    private sealed class Upload(RemoteObject writer, Secret secret, long size)
    {
        public RemoteObject Writer => writer;

        public Secret Secret => secret;

        public long Size { get; } = size;

        public IReadOnlyList<ByteRange> Required { get; set; } = [new(0, size)];

        public Task? Closing { get; set; }
    }
}
