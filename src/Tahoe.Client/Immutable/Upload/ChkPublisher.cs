using Microsoft.Extensions.Logging;
using Tahoe.Client.Immutable.Download;
using Tahoe.Client.Placement;
using Tahoe.Client.Transfers;
using Tahoe.Core.Caps;
using Tahoe.Core.Grid;
using Tahoe.Core.Hashing;
using Tahoe.Core.Immutable;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Immutable.Upload;

/// <summary>Fills <paramref name="target"/> with a file's ciphertext. It is called for several ranges at once.</summary>
internal delegate ValueTask CiphertextSource(long offset, Memory<byte> target, CancellationToken cancellation);

/// <summary>Gets ciphertext into the grid as a happy set of shares. It never sees a key.</summary>
/// <param name="advanced">Hears of each part that is sent or read back.</param>
internal sealed partial class ChkPublisher(GridContext grid, Action? advanced = null)
{
    private const int MaxAttempts = 3;

    public Task<ChkVerifyCap> PublishAsync(
        StorageIndex index, Segmentation file, int happy, CiphertextSource source, CancellationToken cancellation) =>
        PublishAsync(index, file, happy, source, null, _ => { }, cancellation);

    /// <summary>Stores a file whose cap is known.</summary>
    /// <exception cref="MalformedFileException">The shares would not match the cap. None was completed.</exception>
    public Task PublishAsync(ChkVerifyCap cap, Segmentation file, int happy, CiphertextSource source, CancellationToken cancellation) =>
        PublishAsync(cap.StorageIndex, file, happy, source, cap.ExtensionHash, _ => { }, cancellation);

    /// <summary>Encodes a file for its extension hash alone, and sends nothing.</summary>
    public async Task<Hash> HashAsync(StorageIndex index, Segmentation file, CiphertextSource source, CancellationToken cancellation)
    {
        var nowhere = new SharePlacer(grid, index, [], file.Needed, happy: 0, file.Total, shareLength: 0);
        return (await EncodeAndSendAsync(index, file, ShareLayout.For(file), nowhere, source, null, cancellation))!.ExtensionHash;
    }

    /// <summary>Whether shares that someone else stored would make an upload happy. They get this client's lease.</summary>
    public async Task<bool> ConfirmAsync(ChkVerifyCap cap, int happy, CancellationToken cancellation)
    {
        var placer = new SharePlacer(grid, cap.StorageIndex, await grid.ServersForAsync(cap.StorageIndex, cancellation), cap.Needed, happy, cap.Total, shareLength: 0);
        await placer.SurveyAsync(cancellation);
        await CheckReusedAsync(cap, placer, cancellation);
        return placer.IsHappyWith([]);
    }

    /// <summary>Adds shares to a file that exists, as far as the servers allow.</summary>
    /// <param name="describe">Fills in what a check found on a server.</param>
    /// <exception cref="MalformedFileException">The new shares would not match the cap. None was completed.</exception>
    public Task ReplenishAsync(ChkVerifyCap cap, Segmentation file, CiphertextSource source, Action<Candidate> describe, CancellationToken cancellation) =>
        PublishAsync(cap.StorageIndex, file, happy: 0, source, cap.ExtensionHash, describe, cancellation);

    private async Task<ChkVerifyCap> PublishAsync(
        StorageIndex index, Segmentation file, int happy, CiphertextSource source, Hash? expected, Action<Candidate> describe, CancellationToken cancellation)
    {
        // Two uploads of one file would compete for the same places; in turn, the second finds the work done.
        using var turn = await grid.Turns.EnterAsync(index, cancellation);
        var layout = ShareLayout.For(file);
        var placer = new SharePlacer(
            grid, index, await grid.ServersForAsync(index, cancellation), file.Needed, happy, file.Total, layout.ShareLength(UriExtension.LengthFor(file)));
        foreach (var server in placer.Servers)
        {
            describe(server);
        }

        try
        {
            for (var attempt = 0; attempt < MaxAttempts; attempt++)
            {
                await placer.PlaceAsync(cancellation);
                if (await EncodeAndSendAsync(index, file, layout, placer, source, expected, cancellation) is { } cap)
                {
                    // An unusable share is replaced even if the upload is happy without it.
                    var allUsable = await CheckReusedAsync(cap, placer, cancellation);
                    if (placer.IsHappyWith([]) && (allUsable || attempt == MaxAttempts - 1))
                    {
                        return cap;
                    }
                }

                await placer.ReleaseAsync();
            }

            throw placer.Unhappy();
        }
        finally
        {
            await placer.ReleaseAsync();
            foreach (var server in placer.Servers.Where(server => server.Failure is not null))
            {
                LogServerFailed(grid.Log, index, server.Server, server.Failure);
            }
        }
    }

    [LoggerMessage(LogLevel.Warning, "The upload of {Index} could not use {Server}: {Reason}")]
    private static partial void LogServerFailed(ILogger log, StorageIndex index, GridServer server, string? reason);

    /// <returns>Null if so many servers failed that it was no use going on.</returns>
    private async Task<ChkVerifyCap?> EncodeAndSendAsync(
        StorageIndex index, Segmentation file, ShareLayout layout, SharePlacer placer, CiphertextSource source, Hash? expected, CancellationToken cancellation)
    {
        var sender = new ShareSender(grid, index, placer);
        using var trailer = new ShareTrailer(file, layout, grid.Options.SpoolDirectory);
        var runLength = EncodedRun.SegmentsPerRun(file);
        var runCount = (file.SegmentCount + runLength - 1) / runLength;
        var runBytes = runLength * (file.SegmentSize + (long)file.Total * file.BlockSize);
        await foreach (var run in Pipeline.RunAsync(grid, runCount, runBytes, EncodeRunAsync, cancellation))
        {
            if (!sender.IsHappy)
            {
                return null;
            }

            advanced?.Invoke();
            trailer.Add(run);
            if (run.IsLast)
            {
                if (expected is not null && expected != ChkHashes.Extension(trailer.Extension))
                {
                    throw new MalformedFileException("Encoding the file's contents again does not give the shares that its cap names.");
                }

                await trailer.SendAsync(run, sender, cancellation);
            }
        }

        sender.RecordCompleted();
        return new(index, ChkHashes.Extension(trailer.Extension), file.Needed, file.Total, file.Size);

        async Task<EncodedRun> EncodeRunAsync(long number, CancellationToken stopping)
        {
            var run = new EncodedRun(file, layout, number * runLength, (int)Math.Min(runLength, file.SegmentCount - number * runLength));
            try
            {
                await run.EncodeAsync(source, stopping);

                // The last blocks travel with the trailer, so a small share is a single write.
                if (!run.IsLast)
                {
                    await sender.SendAsync(run.ShareOffset, run.Piece, stopping);
                    run.ReleasePieces();
                }

                return run;
            }
            catch
            {
                run.Dispose();
                throw;
            }
        }
    }

    /// <summary>A server's word that it holds a share is not enough. Each must belong to this very cap, and k must be known to be whole.</summary>
    /// <returns>False if any turned out to be unusable.</returns>
    private async Task<bool> CheckReusedAsync(ChkVerifyCap cap, SharePlacer placer, CancellationToken cancellation)
    {
        var readers = placer.Held
            .Where(each => !each.Server.Proven.Contains(each.Share))
            .ToDictionary(each => each, each => new ShareReader(grid, cap, each.Server.Server, each.Share, cancellation));
        var allUsable = await CheckAsync([.. readers.Keys], whole: false);
        while (StillToProve() is { Length: > 0 } next)
        {
            allUsable &= await CheckAsync(next, whole: true);
        }

        return allUsable;

        (Candidate, int)[] StillToProve()
        {
            var proven = placer.Servers.SelectMany(server => server.Proven).ToHashSet();
            return [.. placer.Held.ExceptBy(proven, each => each.Share).Take(cap.Needed - proven.Count)];
        }

        async Task<bool> CheckAsync((Candidate Server, int Share)[] shares, bool whole)
        {
            var verdicts = await Task.WhenAll(shares.Select(each => readers[each].IsSoundAsync(whole, advanced)));
            foreach (var ((server, share), sound) in shares.Zip(verdicts))
            {
                if (!sound)
                {
                    server.Held.Remove(share);
                    server.Unusable.Add(share);
                }
                else if (whole)
                {
                    server.Proven.Add(share);
                }
            }

            return !verdicts.Contains(false);
        }
    }
}
