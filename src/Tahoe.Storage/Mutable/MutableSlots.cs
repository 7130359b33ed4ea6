using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Storage.Accounts;
using Tahoe.Storage.Containers;
using Tahoe.Storage.Immutable;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Shares;
using Tahoe.Storage.Space;
using SlotReads = System.Collections.Generic.Dictionary<int, System.Collections.Generic.IReadOnlyList<System.ReadOnlyMemory<byte>>>;

namespace Tahoe.Storage.Mutable;

/// <summary>Read-test-write on mutable slots. A changed share is written anew beside the old one, then takes its place.</summary>
internal sealed class MutableSlots(ShareStore store, UploadTable uploads, IndexLocks locks, SpaceLedger space, QuotaLedger quotas, StorageLimits limits)
{
    public async Task<SlotResult> ReadTestWriteAsync(
        StorageIndex index,
        Secret writeEnabler,
        Lease lease,
        IReadOnlyDictionary<int, ShareChange> changes,
        IReadOnlyList<ByteRange> reads,
        CancellationToken cancellation)
    {
        using var turn = await locks.EnterAsync(index, cancellation);
        await using var held = await store.OpenAllAsync(index, askBackend: true, cancellation);
        var slot = held.Intact.Where(share => share.Value.Header.Kind == ShareKind.Mutable).ToDictionary();
        if (!MayChange(index, held, slot, writeEnabler, changes.Keys))
        {
            return new(SlotOutcome.WrongWriteEnabler, new SlotReads());
        }

        var before = await ReadAsync(slot, reads, cancellation);
        foreach (var (number, change) in changes)
        {
            foreach (var test in change.Tests)
            {
                if (!await PassesAsync(slot.GetValueOrDefault(number), test, cancellation))
                {
                    return new(SlotOutcome.TestFailed, before);
                }
            }
        }

        // A share that needs no work may owe its state to an earlier request that failed.
        var steps = Plan(index, slot, writeEnabler, changes);
        await store.SecureAsync(index, [.. changes.Keys.Except(steps.Where(step => step.State != ShareState.Stable).Select(step => step.Share.Number))]);
        var claims = steps.Where(step => step.State != ShareState.Going).Select(step => new Claim(step.Share.Number, step.Old?.Header.DataLength, step.Header.DataLength));
        using var hold = await quotas.HoldAsync(lease, index, claims);
        if (hold is { Fits: false })
        {
            // Only the writer's quotas count, or anyone could freeze a file by leasing it. Data that it cannot lease could expire at once.
            throw QuotaLedger.Exceeded();
        }

        await WriteAsync(steps, lease, hold, cancellation);
        return new(SlotOutcome.Written, before);
    }

    private bool MayChange(StorageIndex index, HeldShares held, Dictionary<int, Container> slot, Secret writeEnabler, IEnumerable<int> numbers)
    {
        if (slot.Values.Any(share => share.Header.WriteEnabler != writeEnabler))
        {
            return false;
        }

        // With no intact share to vouch for the caller, a damaged one may be someone else's claim on the slot.
        foreach (var number in held.Damaged)
        {
            if (slot.Count == 0 || numbers.Contains(number))
            {
                throw ShareStore.Damaged(new(index, number));
            }
        }

        // No write enabler gives power over immutable shares, complete or not.
        return slot.Count == 0
            ? held.IsEmpty && !uploads.Contains(index)
            : numbers.All(number => slot.ContainsKey(number) || (!held.Contains(number) && uploads.Find(new(index, number)) is null));
    }

    private async Task<SlotReads> ReadAsync(Dictionary<int, Container> slot, IReadOnlyList<ByteRange> reads, CancellationToken cancellation)
    {
        if (slot.Values.Sum(share => reads.Sum(range => share.Header.Clamp(range).Length)) > limits.ReadVectorBytes)
        {
            throw new StorageServerException(StorageFailure.TooLarge, $"A read vector may yield at most {limits.ReadVectorBytes} bytes.");
        }

        var results = new SlotReads();
        foreach (var (number, share) in slot)
        {
            List<ReadOnlyMemory<byte>> pieces = [];
            foreach (var range in reads.Select(share.Header.Clamp))
            {
                var piece = new byte[range.Length];
                await share.ReadAsync(range.Offset, piece, cancellation);
                pieces.Add(piece);
            }

            results[number] = pieces;
        }

        return results;
    }

    private static async ValueTask<bool> PassesAsync(Container? share, ShareTest test, CancellationToken cancellation)
    {
        var range = share?.Header.Clamp(test.Range) ?? default;
        return range.Length == test.Specimen.Length && (share is null || await share.HoldsAsync(range.Offset, test.Specimen, cancellation));
    }

    private static List<Step> Plan(
        StorageIndex index, Dictionary<int, Container> slot, Secret writeEnabler, IReadOnlyDictionary<int, ShareChange> changes)
    {
        List<Step> steps = [];
        foreach (var (number, change) in changes)
        {
            var (share, old) = (new ShareId(index, number), slot.GetValueOrDefault(number));
            if (change.NewLength != 0)
            {
                var header = ContainerHeader.For(ShareRewriter.LengthAfter(old?.Header.DataLength ?? 0, change), writeEnabler);
                var unchanged = change.Writes.Count == 0 && header.DataLength == old?.Header.DataLength;
                steps.Add(new(share, old, header, change.Writes, unchanged ? ShareState.Stable : ShareState.Coming));
            }
            else if (old is not null)
            {
                steps.Add(new(share, old, old.Header, [], ShareState.Going));
            }
        }

        return steps;
    }

    // Every share is staged before any is published, so running out of space changes nothing.
    private async Task WriteAsync(List<Step> steps, Lease lease, QuotaHold? hold, CancellationToken cancellation)
    {
        using var reservation = await space.TryReserveAsync(steps.Aggregate(default(SpaceNeed), (sum, step) => sum + step.Need), cancellation)
            ?? throw new StorageServerException(StorageFailure.NoSpace, "The server is full or read-only.");
        List<StagedChange> staged = [];
        try
        {
            foreach (var step in steps)
            {
                var embedded = step.Old is null ? [] : await step.Old.ReadLeasesAsync(cancellation);
                var writer = step.State == ShareState.Coming ? await store.StageAsync(step.Share, step.Header, reservation, cancellation) : null;
                staged.Add(new(ShareRecord.Of(step.Share, step.Header, step.State), writer, embedded, IsNew: step.Old is null));
                if (writer is not null)
                {
                    await ShareRewriter.RewriteAsync(step.Old, step.Writes, step.Header, writer, cancellation);
                }
            }

            if (staged.Count > 0)
            {
                await store.ApplyAsync(staged, lease, hold);
            }
        }
        finally
        {
            foreach (var change in staged)
            {
                await (change.Writer?.DisposeAsync() ?? ValueTask.CompletedTask);
            }
        }
    }

    private sealed record Step(ShareId Share, Container? Old, ContainerHeader Header, IReadOnlyList<ShareWrite> Writes, ShareState State)
    {
        public SpaceNeed Need => State == ShareState.Coming ? SpaceNeed.ToWrite(Old?.Header.DataLength, Header.DataLength) : default;
    }
}
