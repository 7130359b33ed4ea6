using Tahoe.Client.Helping;
using Tahoe.Client.Transfers;
using Tahoe.Core.Caps;
using Tahoe.Core.Ciphers;
using Tahoe.Core.Hashing;
using Tahoe.Core.Helping;
using Tahoe.Core.Immutable;
using Tahoe.Core.Secrets;

namespace Tahoe.Client.Immutable.Upload;

/// <summary>Turns plaintext into a cap: derives the convergent key, and hands the ciphertext to <see cref="ChkPublisher"/>.</summary>
internal sealed class ChkUploader(GridContext grid)
{
    private const int ChunkLength = 1 << 20;

    private readonly ChkPublisher publisher = new(grid);

    public async Task<FileCap> UploadAsync(Stream content, IProgress<UploadProgress>? progress, CancellationToken cancellation)
    {
        // The key depends on the segment size, which is known once a whole segment or the end has been seen.
        var encoding = grid.Options.Encoding;
        using var start = new PooledBuffer((int)Math.Max(encoding.MaxSegmentSize, ChunkLength));
        var head = start.Memory[..await FillAsync(content, start.Memory, cancellation)];
        if (head.Length <= LiteralCap.MaxUploadSize)
        {
            grid.Counters.Uploaded.AddFile(head.Length);
            return new LiteralCap(head.Span);
        }

        var ended = head.Length < start.Memory.Length;
        var segmentSize = Segmentation.ChooseSegmentSize(head.Length, encoding.MaxSegmentSize, encoding.Needed);
        using var keyHasher = ChkHashes.StartConvergentKey(grid.Options.ConvergenceSecret, encoding.Needed, encoding.Total, segmentSize);
        using var spool = new Spool(grid.Options.SpoolDirectory, ended ? head.Length : long.MaxValue);
        keyHasher.Append(head.Span);
        spool.Write(0, head.Span);
        var size = ended ? head.Length : await SpoolRestAsync(content, head.Length, keyHasher, spool, start.Memory[..ChunkLength], cancellation);
        start.Dispose();

        var digest = keyHasher.Finish();
        var key = new Secret(digest.Bytes[..AesCtr.KeyLength]);
        var file = new Segmentation(size, segmentSize, encoding.Needed, encoding.Total);
        var index = ChkHashes.StorageIndexOf(key);
        progress?.Report(new(index, size, 0));
        var verifier = await TryHelperAsync() ?? await publisher.PublishAsync(index, file, encoding.Happy, ReadAndReport, cancellation);
        grid.Counters.Uploaded.AddFile(size);
        return new ChkCap(key, verifier.ExtensionHash, file.Needed, file.Total, size);

        async ValueTask<ChkVerifyCap?> TryHelperAsync()
        {
            if (grid.Options.Helper is not { IsWorthAsking: true } helper)
            {
                return null;
            }

            var helped = new HelpedFile(index, await publisher.HashAsync(index, file, ReadCiphertext, cancellation), file, encoding.Happy);
            return await new HelpedUpload(grid, helper, helped, ReadCiphertext, progress).TryAsync(cancellation) ? helped.Cap : null;
        }

        ValueTask ReadAndReport(long offset, Memory<byte> target, CancellationToken stopping)
        {
            progress?.Report(new(index, size, offset));
            return ReadCiphertext(offset, target, stopping);
        }

        ValueTask ReadCiphertext(long offset, Memory<byte> target, CancellationToken _)
        {
            spool.Read(offset, target.Span);
            AesCtr.Transform(key, offset, target.Span);
            return ValueTask.CompletedTask;
        }
    }

    private static ValueTask<int> FillAsync(Stream content, Memory<byte> target, CancellationToken cancellation) =>
        content.ReadAtLeastAsync(target, target.Length, throwOnEndOfStream: false, cancellation);

    /// <summary>One chunk is spooled while the next is read and hashed.</summary>
    /// <returns>The file's size.</returns>
    private static async Task<long> SpoolRestAsync(
        Stream content, long size, TaggedHasher keyHasher, Spool spool, Memory<byte> filling, CancellationToken cancellation)
    {
        using var second = new PooledBuffer(filling.Length);
        var (draining, spooled) = (second.Memory, Task.CompletedTask);
        try
        {
            while (await FillAsync(content, filling, cancellation) is > 0 and var count)
            {
                var (offset, chunk) = (size, filling[..count]);
                keyHasher.Append(chunk.Span);
                await spooled;
                spooled = Task.Run(() => spool.Write(offset, chunk.Span), CancellationToken.None);
                (filling, draining) = (draining, filling);
                size += count;
            }
        }
        finally
        {
            await spooled;
        }

        return size;
    }
}
