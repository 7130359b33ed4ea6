using System.Runtime.CompilerServices;
using Microsoft.Extensions.Logging;
using Tahoe.Client.Immutable.Upload;
using Tahoe.Client.Transfers;
using Tahoe.Core.Helping;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Helping;

/// <summary>The client's side of one upload through a helper.</summary>
/// <remarks>The cap is the client's own work, and the servers are asked whether the helper did as it says.</remarks>
internal sealed partial class HelpedUpload(GridContext grid, IUploadHelper helper, HelpedFile file, CiphertextSource source, IProgress<UploadProgress>? progress)
{
    private const int PieceLength = 64 << 10;
    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(500);

    // The most that the helper has been shown to hold, or -1 until it has asked for ciphertext.
    private long furthest = -1;
    private long? stalledSince;

    /// <returns>False if the file has to be uploaded directly.</returns>
    public async Task<bool> TryAsync(CancellationToken cancellation)
    {
        if (!await SendAsync(cancellation))
        {
            return false;
        }

        // A client that cannot see a happy spread can still prove and lease k shares.
        var seesTooFew = (await grid.ServersForAsync(file.Index, cancellation)).Count < Math.Max(1, file.Happy);
        if (await new ChkPublisher(grid).ConfirmAsync(file.Cap, seesTooFew ? 0 : file.Happy, cancellation))
        {
            return true;
        }

        if (seesTooFew && grid.Options.TrustsHelper)
        {
            LogUnchecked(grid.Log, file.Index);
            return true;
        }

        LogUnhelped(grid.Log, file.Index, "it reports success, but the servers show too few good shares");
        return false;
    }

    private async Task<bool> SendAsync(CancellationToken cancellation)
    {
        while (true)
        {
            try
            {
                await helper.UploadAsync(file, SupplyAsync, () => { }, cancellation);
                return true;
            }
            catch (HelperException error) when (!error.IsOutage)
            {
                LogUnhelped(grid.Log, file.Index, error.Message);
                return false;
            }
            catch (HelperException)
            {
                // A helper that has part of the file is worth waiting for. The link logs the outage, once for all uploads.
                if (furthest < 0 || grid.Clock.GetElapsedTime(stalledSince ??= grid.Clock.GetTimestamp()) >= grid.Options.HelperWait)
                {
                    return false;
                }
            }

            await Task.Delay(RetryPause, grid.Clock, cancellation);
        }
    }

    private async IAsyncEnumerable<CiphertextPiece> SupplyAsync(HeldCiphertext held, [EnumeratorCancellation] CancellationToken cancellation)
    {
        var offset = await Stretches.AgreedLengthAsync(file, held, source, cancellation);
        if (offset > furthest)
        {
            (furthest, stalledSince) = (offset, null);
        }

        using var buffer = new PooledBuffer(PieceLength);
        for (; offset < file.Size; offset += PieceLength)
        {
            var piece = buffer.Memory[..(int)Math.Min(PieceLength, file.Size - offset)];
            await source(offset, piece, cancellation);
            progress?.Report(new(file.Index, file.Size, offset));
            yield return new(offset, piece);
        }
    }

    [LoggerMessage(LogLevel.Warning, "The helper did not store {Index}, so it is uploaded directly: {Reason}")]
    private static partial void LogUnhelped(ILogger log, StorageIndex index, string reason);

    [LoggerMessage(LogLevel.Warning, "Only the helper says that {Index} is stored: this node reaches too few servers to check")]
    private static partial void LogUnchecked(ILogger log, StorageIndex index);
}
