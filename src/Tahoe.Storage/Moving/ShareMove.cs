using Tahoe.Core.Shares;
using Tahoe.Storage.Accounts;
using Tahoe.Storage.Backends;

namespace Tahoe.Storage.Moving;

/// <summary>Moves a stopped server's shares to another store. After an interruption at any point, running it again finishes the job.</summary>
/// <remarks>
/// The markers go from (live, none) through (live, arriving) and (left, arriving) to (left, live). A server starts only on a
/// live one, so it never serves a partial copy, nor a source whose shares are being removed.
/// </remarks>
public sealed class ShareMove(IShareBackend source, IShareBackend target, string owner, ShareSweep sweep)
{
    /// <summary>Whether an earlier run has already copied everything, and taken the source out of service.</summary>
    public static async Task<bool> HasLeftAsync(IShareBackend source, string owner, CancellationToken cancellation) =>
        await StoreMarker.ReadAsync(source, owner, cancellation) is { Phase: StorePhase.Left };

    /// <summary>Copies and verifies every share, and removes from the target what the source no longer has. The source stays in service.</summary>
    /// <returns>The number of shares, and how many of them had to be sent.</returns>
    public async Task<(long Shares, long Sent)> CopyAsync(CancellationToken cancellation)
    {
        var marker = await StoreMarker.ReadAsync(target, owner, cancellation);
        if (marker is { Phase: StorePhase.Live } || (marker is null && await target.WalkAsync(after: null, cancellation).AnyAsync(cancellation)))
        {
            throw Refusal("The destination is a store in its own right, and its shares might be the newer ones. Name an empty one.");
        }

        await StoreMarker.WriteAsync(target, owner, new(StorePhase.Arriving, $"{Guid.NewGuid():N}"), cancellation);
        await target.RemoveDebrisAsync(cancellation);
        var sent = 0L;
        var shares = await sweep.RunAsync("Copying", source, async (blob, advance, token) =>
        {
            try
            {
                Interlocked.Add(ref sent, await BlobCopy.EnsureAsync(source, target, blob.Share, advance, token) ? 1 : 0);
            }
            catch (StorageServerException error)
            {
                throw new StorageServerException(error.Failure, $"Stopped at share {blob.Share}, with nothing removed. {error.Message}", error);
            }
        }, cancellation);

        await sweep.RunAsync("Pruning", target, async (blob, _, token) =>
        {
            if (!(await source.ListAsync(blob.Share.Index, token)).Contains(blob.Share.Number))
            {
                await RequireSourceAsync(token);
                await target.DeleteAsync(blob.Share, token);
            }
        }, cancellation);
        if (await source.ReadNoteAsync(StoreNotes.Epoch, cancellation) is { } epoch)
        {
            await target.WriteNoteAsync(StoreNotes.Epoch, epoch, cancellation);
        }

        await AccountNotes.CopyAsync(source, target, cancellation);
        await RequireSourceAsync(cancellation);
        return (shares, sent);
    }

    /// <summary>Takes the source out of service, once shares and leases have been copied.</summary>
    public async Task LeaveAsync(CancellationToken cancellation) => await StoreMarker.WriteAsync(
        source,
        owner,
        await StoreMarker.ReadAsync(target, owner, cancellation) is { Phase: StorePhase.Arriving } arriving
            ? arriving with { Phase = StorePhase.Left }
            : throw Refusal("The destination's marker went away during the copy."),
        cancellation);

    /// <summary>Puts the target into service, once the source has been left.</summary>
    public async Task ArriveAsync(CancellationToken cancellation)
    {
        var (left, marker) = (await StoreMarker.ReadAsync(source, owner, cancellation), await StoreMarker.ReadAsync(target, owner, cancellation));
        if (left is not { Phase: StorePhase.Left } || marker is not { Phase: not StorePhase.Left } || marker.Move != left.Move)
        {
            throw Refusal("The shares have already moved from the store that tahoe.cfg names, but not to this destination.");
        }

        await StoreMarker.WriteAsync(target, owner, marker with { Phase = StorePhase.Live }, cancellation);
    }

    /// <summary>Deletes from the source each share that the target has, once that is in service.</summary>
    public async Task RemoveSourceAsync(CancellationToken cancellation)
    {
        await sweep.RunAsync("Removing", source, async (blob, _, token) =>
        {
            if ((await target.ListAsync(blob.Share.Index, token)).Contains(blob.Share.Number))
            {
                await source.DeleteAsync(blob.Share, token);
            }
        }, cancellation);
        await source.RemoveDebrisAsync(cancellation);
    }

    private static StorageServerException Refusal(string message) => new(StorageFailure.Broken, message);

    // A source that was unmounted meanwhile would have listed as empty.
    private async Task RequireSourceAsync(CancellationToken cancellation)
    {
        if (await StoreMarker.ReadAsync(source, owner, cancellation) is not { Phase: StorePhase.Live })
        {
            throw Refusal("The source's marker went away during the copy. Is the store still mounted?");
        }
    }
}
