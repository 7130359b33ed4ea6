using Tahoe.Client.Immutable.Download;
using Tahoe.Client.Immutable.Upload;
using Tahoe.Core.Helping;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Helping;

/// <summary>The helper's side: receives ciphertext into a spool, and stores it through a client of its own.</summary>
/// <remarks>Each file is encoded against the hash that its client gave, so a damaged spool never completes a share.</remarks>
public sealed class UploadHelper : IUploadHelper, IDisposable
{
    private const int MaxUploads = 256;
    private const int MaxEncodedSegment = 64 << 20;

    private readonly GridContext grid;
    private readonly ChkPublisher publisher;
    private readonly HelperSpool spool;
    private readonly IndexLocks turns = new();
    private readonly SemaphoreSlim encoders = new(8);
    private long active, requests, alreadyPresent, needed, resumes, fetchedBytes, encodedBytes;

    /// <exception cref="IOException">The spool's directory cannot be used.</exception>
    public UploadHelper(GridClient client, HelperOptions options) => (grid, publisher, spool) = (client.Context, new(client.Context), new(options, client.Context.Clock));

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

    public async Task UploadAsync(HelpedFile file, CiphertextSupply supply, CancellationToken cancellation)
    {
        Interlocked.Increment(ref requests);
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
            Interlocked.Decrement(ref active);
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
        if ((long)file.Segmentation.BlockSize * file.Segmentation.Total > MaxEncodedSegment)
        {
            throw new HelperException("a segment in this encoding would take too much of its memory");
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
            await foreach (var piece in supply(await Stretches.DescribeAsync(file, Math.Min(partial.Length, file.Size), partial.ReadAsync, cancellation), cancellation))
            {
                if (piece.Offset < 0 || piece.Offset > partial.Length || piece.Bytes.Length > file.Size - piece.Offset)
                {
                    throw new HelperException("a piece left a gap, or went past the end of the file");
                }

                partial.Write(piece);
                Interlocked.Add(ref fetchedBytes, piece.Bytes.Length);
            }

            partial.IsEncoding = partial.Length >= file.Size ? true : throw new HelperException("the ciphertext ended too soon");
            await PublishAsync(file, partial.ReadAsync, cancellation);
            Interlocked.Add(ref encodedBytes, file.Size);
        }
        catch (MalformedFileException)
        {
            spool.Discard(file);
            throw new HelperException("the ciphertext that it received does not have the hash that it was given");
        }
    }

    private async Task PublishAsync(HelpedFile file, CiphertextSource source, CancellationToken cancellation)
    {
        await encoders.WaitAsync(cancellation);
        try
        {
            await publisher.PublishAsync(file.Cap, file.Segmentation, file.Happy, source, cancellation);
        }
        finally
        {
            encoders.Release();
        }
    }
}
