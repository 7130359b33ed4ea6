using Microsoft.Extensions.Logging;
using Tahoe.Core.Accounts;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Storage.Accounts;
using Tahoe.Storage.Instruments;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Shares;
using Tahoe.Storage.Space;

namespace Tahoe.Storage.Immutable;

/// <summary>Takes immutable shares from allocation to the backend.</summary>
/// <remarks>
/// Uploads enter and leave the table under their index's lock. Whoever holds that lock therefore finds a share
/// in the table or in the backend, and a complete share is never overwritten, whatever the backend allows.
/// </remarks>
internal sealed class ImmutableUploads(
    ShareStore store,
    UploadTable table,
    IndexLocks locks,
    SpaceLedger space,
    QuotaLedger quotas,
    StorageOptions options,
    LeaseClock leaseClock,
    ServerInstruments instruments,
    TimeProvider clock,
    ILogger logger) : IAsyncDisposable
{
    public long AllocatedBytes => table.Snapshot().Sum(upload => upload.Header.DataLength);

    public async Task<Allocation> AllocateAsync(
        StorageIndex index, IReadOnlySet<int> numbers, long size, Secret secret, Lease lease, CancellationToken cancellation)
    {
        using var turn = await locks.EnterAsync(index, cancellation);
        await using var held = await store.OpenAllAsync(index, askBackend: false, cancellation);
        var alreadyHave = held.Numbers(ShareKind.Immutable);

        // A share shows in the backend a moment before it is durable.
        alreadyHave.RemoveWhere(number => table.Find(new(index, number)) is not null);
        using (var hold = await quotas.HoldAsync(lease, index, held.Claims(alreadyHave)))
        {
            // An uploader must not count on a share that it could not lease.
            alreadyHave.RemoveWhere(number => hold is { Fits: false } && !hold.Leased.Contains(number));
            await store.RenewAsync(index, held, alreadyHave, lease, cancellation);
        }

        HashSet<int> allocated = [];
        if (held.Numbers(ShareKind.Mutable).Count > 0)
        {
            return new(alreadyHave, allocated);
        }

        foreach (var number in numbers.Order())
        {
            var share = new ShareId(index, number);
            if (table.Find(share) is { } earlier)
            {
                if (earlier.Secret == secret && earlier.Header.DataLength == size)
                {
                    earlier.LastActive = clock.GetTimestamp();
                    allocated.Add(number);
                }
            }
            else if (!held.Contains(number) && await TryReserveAsync(share, size, secret, lease, cancellation) is { } upload)
            {
                if (table.TryAdd(upload))
                {
                    allocated.Add(number);
                    continue;
                }

                upload.Release();
                if (allocated.Count + alreadyHave.Count == 0)
                {
                    throw new StorageServerException(StorageFailure.Unavailable, lease.Allowance is null ? "The server has too many uploads in flight." : "The server or the account has too many uploads in flight.");
                }
            }
        }

        return new(alreadyHave, allocated);
    }

    public async Task<WriteResult> WriteAsync(ShareId share, Secret secret, long offset, ReadOnlyMemory<byte> data, CancellationToken cancellation)
    {
        if (table.Find(share) is { } upload)
        {
            if (upload.Secret != secret)
            {
                return new(WriteOutcome.WrongSecret, []);
            }

            await upload.Turn.WaitAsync(cancellation);
            try
            {
                if (!upload.Ended)
                {
                    return await WriteInTurnAsync(upload, offset, data);
                }
            }
            finally
            {
                upload.LastActive = clock.GetTimestamp();
                upload.Turn.Release();
            }
        }

        // A part may be sent again after the share is complete, as when a reply was lost.
        await using var stored = await store.OpenAsync(share, cancellation);
        var repeated = stored?.Header.Kind == ShareKind.Immutable
            && offset <= stored.Header.DataLength - data.Length
            && await stored.HoldsAsync(offset, data, cancellation);
        await store.SecureAsync(share.Index, repeated ? [share.Number] : []);
        return new(repeated ? WriteOutcome.Complete : WriteOutcome.NoSuchUpload, []);
    }

    public async Task<AbortOutcome> AbortAsync(ShareId share, Secret secret, CancellationToken cancellation)
    {
        if (table.Find(share) is { } upload)
        {
            if (upload.Secret != secret)
            {
                return AbortOutcome.WrongSecret;
            }

            if (await TryDropAsync(upload, () => true, cancellation))
            {
                return AbortOutcome.Aborted;
            }
        }

        return await store.ExistsAsync(share, cancellation) ? AbortOutcome.AlreadyComplete : AbortOutcome.NoSuchUpload;
    }

    /// <summary>Drops abandoned uploads. It wakes only when one may be due.</summary>
    public async Task ExpireAsync(CancellationToken stopping)
    {
        TimeSpan TimeLeft(Upload upload) => options.UploadTimeout - clock.GetElapsedTime(upload.LastActive);

        while (true)
        {
            await table.WaitForAnyAsync(stopping);
            foreach (var upload in table.Snapshot().Where(upload => TimeLeft(upload) <= TimeSpan.Zero))
            {
                if (await TryDropAsync(upload, () => TimeLeft(upload) <= TimeSpan.Zero, stopping))
                {
                    logger.UploadExpired(upload.Share);
                }
            }

            // Later arrivals are due later. The extra second gathers neighbours into one pass.
            var wait = table.Snapshot().Select(TimeLeft).DefaultIfEmpty().Min();
            if (wait > TimeSpan.Zero)
            {
                await Task.Delay(wait + TimeSpan.FromSeconds(1), clock, stopping);
            }
        }
    }

    /// <param name="account">Only its uploads, and those of the accounts that it covers. Null for everyone's.</param>
    public async Task DropAllAsync(AccountId? account, CancellationToken cancellation)
    {
        foreach (var upload in table.Snapshot().Where(upload => account is null || (upload.Lease.Allowance is { } allowance && account.Covers(allowance.Account))))
        {
            await TryDropAsync(upload, () => true, cancellation);
        }
    }

    public ValueTask DisposeAsync() => new(DropAllAsync(null, CancellationToken.None));

    /// <returns>Null if the share would pass a quota, or the server has no room.</returns>
    private async ValueTask<Upload?> TryReserveAsync(ShareId share, long size, Secret secret, Lease lease, CancellationToken cancellation)
    {
        var hold = await quotas.HoldAsync(lease, share.Index, [new(share.Number, OldSize: null, size)]);
        SpaceReservation? reservation = null;
        try
        {
            reservation = hold is { Fits: false } ? null : await space.TryReserveAsync(size, cancellation);
            return reservation is null ? null : new(share, size, secret, lease, reservation, hold) { LastActive = clock.GetTimestamp() };
        }
        finally
        {
            (reservation is null ? hold : null)?.Dispose();
        }
    }

    // Not cancellable: a caller who hangs up must not leave a part half written.
    private async Task<WriteResult> WriteInTurnAsync(Upload upload, long offset, ReadOnlyMemory<byte> data)
    {
        var whole = new ByteRange(0, upload.Header.DataLength);
        if (offset > whole.Length - data.Length)
        {
            return new(WriteOutcome.BeyondAllocation, upload.Writer?.Written.Gaps(whole) ?? [whole]);
        }

        if (upload.Writer?.Written is { } written && written.Count >= options.Limits.RangesPerUpload && !written.Touches(new(offset, data.Length)))
        {
            throw new StorageServerException(
                StorageFailure.TooLarge, $"An upload may have at most {options.Limits.RangesPerUpload} separate ranges.");
        }

        try
        {
            instruments.Received(data.Length);
            var accepted = await instruments.Write.TimeAsync(async () =>
            {
                upload.Writer ??= await store.StageAsync(upload.Share, upload.Header, upload.Reservation, CancellationToken.None);
                return await upload.Writer.TryWriteAsync(offset, data, CancellationToken.None);
            });
            var writer = upload.Writer!;
            var required = writer.Written.Gaps(whole);
            if (required.Count > 0)
            {
                return new(accepted ? WriteOutcome.Partial : WriteOutcome.Conflict, required);
            }

            await instruments.Close.TimeAsync(() => new ValueTask(store.ApplyAsync(
                [new(ShareRecord.Of(upload.Share, upload.Header, ShareState.Coming), writer, [], IsNew: true)], upload.Lease.RenewedOn(leaseClock.Latest), upload.Hold)));
            instruments.Added(whole.Length);
        }
        catch (Exception error)
        {
            // What is staged can no longer be trusted, and on a full disk its space is wanted.
            logger.StoreFailed(upload.Share, error);
            await EndAsync(upload);
            throw;
        }

        await EndAsync(upload);
        return new(WriteOutcome.Complete, []);
    }

    private async Task<bool> TryDropAsync(Upload upload, Func<bool> stillWanted, CancellationToken cancellation)
    {
        await upload.Turn.WaitAsync(cancellation);
        try
        {
            if (upload.Ended || !stillWanted())
            {
                return false;
            }

            await instruments.Abort.TimeAsync(() => new ValueTask(EndAsync(upload)));
            return true;
        }
        finally
        {
            upload.Turn.Release();
        }
    }

    private async Task EndAsync(Upload upload)
    {
        upload.Ended = true;
        try
        {
            await (upload.Writer?.DisposeAsync() ?? ValueTask.CompletedTask);
        }
        finally
        {
            upload.Release();
            using var turn = await locks.EnterAsync(upload.Share.Index, CancellationToken.None);
            table.Remove(upload);
        }
    }
}
