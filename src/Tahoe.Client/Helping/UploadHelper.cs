using Tahoe.Client.Immutable.Download;
using Tahoe.Client.Immutable.Upload;
using Tahoe.Core.Hashing;
using Tahoe.Core.Helping;
using Tahoe.Core.Limits;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Helping;

/// <summary>The helper's side: receives ciphertext into a spool, and stores it through a client of its own.</summary>
/// <remarks>Each file is encoded against the hash that its client gave, so a damaged spool never completes a share.</remarks>
public sealed class UploadHelper : IUploadHelper, IDisposable
{
    private const int MaxUploads = 256;
    private const int MaxTreeBytes = 128 << 20;

    // The floor lets the default encoding through on the smallest heap.
    private static readonly int MaxEncodedSegment = Math.Max(8 << 20, Heap.Part(32, 64 << 20));
    private static readonly TimeSpan EncoderWait = TimeSpan.FromSeconds(30);

    private readonly GridContext grid;
    private readonly HelperSpool spool;
    private readonly IndexLocks turns = new();
    private readonly SemaphoreSlim encoders = new(8);
    private long active, requests, alreadyPresent, needed, resumes, fetchedBytes, encodedBytes;

    /// <exception cref="IOException">The spool's directory cannot be used.</exception>
    public UploadHelper(GridClient client, HelperOptions options) => (grid, spool) = (client.Context, new(options, client.Context.Clock));

    // By index, so that a client hears of the upload that it is waiting behind.
    private event Action<StorageIndex>? Advanced;

    public bool IsWorthAsking => true;

    public HelperStatus Status => new(
        Volatile.Read(ref active),
        Volatile.Read(ref requests),
        Volatile.Read(ref alreadyPresent),
        Volatile.Read(ref needed),
        Volatile.Read(ref resumes),
        Volatile.Read(ref fetchedBytes),
        Volatile.Read(ref encodedBytes),
        spool.Measure(encoding: false),
        spool.Measure(encoding: true));

    public async Task UploadAsync(HelpedFile file, CiphertextSupply supply, Action advanced, CancellationToken cancellation)
    {
        Interlocked.Increment(ref requests);
        Advanced += Relay;
        try
        {
            if (Interlocked.Increment(ref active) > MaxUploads)
            {
                throw new HelperException($"it is busy with {MaxUploads} uploads");
            }

            await RequireFeasibleAsync(file, cancellation);

            // Of two clients with one file, the second finds it stored, or carries on where the first stopped.
            using var turn = await turns.EnterAsync(file.Index, cancellation);
            if (await TryFromGridAsync(file, cancellation))
            {
                Interlocked.Increment(ref alreadyPresent);
            }
            else
            {
                Interlocked.Increment(ref needed);
                await FromClientAsync(file, supply, cancellation);
            }

            spool.Discard(file);
        }
        catch (Exception error) when (error is GridException or IOException or UnauthorizedAccessException && !cancellation.IsCancellationRequested)
        {
            throw new HelperException(error is GridException ? error.Message : $"it failed: {error.Message}");
        }
        finally
        {
            Advanced -= Relay;
            Interlocked.Decrement(ref active);
        }

        void Relay(StorageIndex index)
        {
            if (index == file.Index)
            {
                advanced();
            }
        }
    }

    /// <summary>Deletes old partial files, now and once an hour, until it is cancelled.</summary>
    public async Task RunAsync(CancellationToken stopping)
    {
        using var timer = new PeriodicTimer(TimeSpan.FromHours(1), grid.Clock);
        do
        {
            spool.Expire();
        }
        while (await timer.WaitForNextTickAsync(stopping));
    }

    public void Dispose() => encoders.Dispose();

    // A client on a slow line should hear no before it sends, not after.
    private async Task RequireFeasibleAsync(HelpedFile file, CancellationToken cancellation)
    {
        var sizes = file.Segmentation;
        if (sizes.SegmentSize + ((long)sizes.BlockSize * sizes.Total) > MaxEncodedSegment)
        {
            throw new HelperException("a segment in this encoding would take too much of its memory");
        }

        if (sizes.SegmentCount > MaxTreeBytes || HashTree.NodeCount(sizes.SegmentCount) * Hash.Length * (sizes.Total + 1) > MaxTreeBytes)
        {
            throw new HelperException("the hash trees of so many segments would take too much of its disk");
        }

        if ((await grid.ServersForAsync(file.Index, cancellation)).Count(server => server.TakesNewShares) is var count && count < Math.Max(1, file.Happy))
        {
            throw new HelperException($"it reaches only {count} servers, and shares.happy is {file.Happy}");
        }
    }

    /// <summary>If k shares are left, any others are made from those, and the client sends nothing.</summary>
    private async Task<bool> TryFromGridAsync(HelpedFile file, CancellationToken cancellation)
    {
        try
        {
            await using var download = await ChkDownload.OpenAsync(grid, file.Cap, cancellation);
            await PublishAsync(file, download.CopyCiphertextAsync, cancellation);
            return true;
        }
        catch (NotEnoughSharesException)
        {
            return false;
        }
    }

    private async Task FromClientAsync(HelpedFile file, CiphertextSupply supply, CancellationToken cancellation)
    {
        try
        {
            using var partial = spool.Open(file);
            Interlocked.Add(ref resumes, partial.Length > 0 ? 1 : 0);
            await foreach (var piece in supply(await Stretches.DescribeAsync(file, Math.Min(partial.Length, file.Size), ReadHeldAsync, cancellation), cancellation))
            {
                if (piece.Offset < 0 || piece.Offset > partial.Length || piece.Bytes.Length > file.Size - piece.Offset)
                {
                    throw new HelperException("a piece left a gap, or went past the end of the file");
                }

                partial.Write(piece);
                Interlocked.Add(ref fetchedBytes, piece.Bytes.Length);
                Advanced?.Invoke(file.Index);
            }

            partial.IsEncoding = partial.Length >= file.Size ? true : throw new HelperException("the ciphertext ended too soon");
            await PublishAsync(file, partial.ReadAsync, cancellation);
            Interlocked.Add(ref encodedBytes, file.Size);

            ValueTask ReadHeldAsync(long offset, Memory<byte> target, CancellationToken stopping)
            {
                Advanced?.Invoke(file.Index);
                return partial.ReadAsync(offset, target, stopping);
            }
        }
        catch (MalformedFileException)
        {
            spool.Discard(file);
            throw new HelperException("the ciphertext that it received does not have the hash that it was given");
        }
    }

    private async Task PublishAsync(HelpedFile file, CiphertextSource source, CancellationToken cancellation)
    {
        using var patience = new CancellationTokenSource(EncoderWait, grid.Clock);
        using var waiting = CancellationTokenSource.CreateLinkedTokenSource(patience.Token, cancellation);
        try
        {
            await encoders.WaitAsync(waiting.Token);
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            throw new HelperException("it is busy encoding other files");
        }

        try
        {
            await new ChkPublisher(grid, () => Advanced?.Invoke(file.Index)).PublishAsync(file.Cap, file.Segmentation, file.Happy, source, cancellation);
        }
        finally
        {
            encoders.Release();
        }
    }
}
