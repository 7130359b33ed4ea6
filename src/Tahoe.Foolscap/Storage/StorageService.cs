using Tahoe.Core.Limits;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Foolscap.Banana;
using Tahoe.Foolscap.Calls;
using Tahoe.Network.Listening;

namespace Tahoe.Foolscap.Storage;

/// <summary>The server's end of Tahoe's Foolscap storage protocol.</summary>
internal sealed class StorageService(Func<IStorageServer?> open) : StorageObject("RIStorageServer.tahoe.allmydata.com", open)
{
    /// <summary>Python Tahoe sends a whole mutable share in one call.</summary>
    public static readonly int MaxCallBytes = Heap.Part(8, 512 << 20);

    public override long MaxMessageBytes => MaxCallBytes;

    protected override async Task<object?> InvokeAsync(IStorageServer storage, Call call, CancellationToken cancellation)
    {
        switch (call.Method)
        {
            case "get_version":
                return StorageWire.Describe(await storage.GetVersionAsync(cancellation));
            case "allocate_buckets":
                return await AllocateAsync(storage, call);
            case "add_lease":
                await storage.AddLeaseAsync(IndexOf(call), LeaseOf(call), cancellation);
                return null;
            case "get_buckets":
                var index = IndexOf(call);
                var held = await storage.ListSharesAsync(ShareKind.Immutable, index, cancellation);
                return Group.Dictionary(held.Order().Select(number => (number, new BucketReader(Open, new(index, number)))));
            case "slot_readv":
                return await ReadSlotAsync(storage, call, cancellation);
            case "slot_testv_and_readv_and_writev":
                return await ChangeSlotAsync(storage, call, cancellation);
            case "advise_corrupt_share":
                var kind = call[0, "share_type"].AsText() == "mutable" ? ShareKind.Mutable : ShareKind.Immutable;
                await storage.AdviseCorruptAsync(kind, new(call[1, "storage_index"].AsIndex(), call[2, "shnum"].AsShareNumber()), call[3, "reason"].AsText(), cancellation);
                return null;
            default:
                throw call.NoSuchMethod();
        }
    }

    private static StorageIndex IndexOf(Call call) => call[0, "storage_index"].AsIndex();

    private static LeaseSecrets LeaseOf(Call call) => new(call[1, "renew_secret"].AsSecret(), call[2, "cancel_secret"].AsSecret());

    // Not cancellable: every allocation must get its writer, whose release aborts it.
    private async Task<Group> AllocateAsync(IStorageServer storage, Call call)
    {
        var (index, size, secret) = (IndexOf(call), call[4, "allocated_size"].AsSize(), Secret.Random());
        var allocation = await storage.AllocateAsync(index, call[3, "sharenums"].AsShareNumbers(), size, secret, LeaseOf(call), CancellationToken.None);
        return Group.Tuple(
            Group.Set(allocation.AlreadyHave.Order()),
            Group.Dictionary(allocation.Allocated.Order().Select(number => (number, new BucketWriter(Open, storage, new(index, number), size, secret)))));
    }

    private static async Task<Group> ReadSlotAsync(IStorageServer storage, Call call, CancellationToken cancellation)
    {
        var (index, wanted, ranges) = (IndexOf(call), call[1, "shares"].AsShareNumbers(), call[2, "readv"].AsRanges());
        var data = new AnswerData(storage, ShareKind.Mutable);
        List<(int, Group)> shares = [];
        StorageServerException? damage = null;
        foreach (var number in (await storage.ListSharesAsync(ShareKind.Mutable, index, cancellation)).Where(number => wanted.Count == 0 || wanted.Contains(number)).Order())
        {
            try
            {
                List<object?> pieces = [];
                foreach (var range in ranges)
                {
                    pieces.Add(await data.ReadAsync(new(index, number), range, cancellation));
                }

                if (!pieces.Contains(null))
                {
                    shares.Add((number, Group.List(pieces)));
                }
            }
            catch (StorageServerException error) when (error.Failure == StorageFailure.Broken)
            {
                damage = error;
            }
        }

        // An answer cannot report on one share, and a damaged one must not hide its sound neighbours.
        return shares.Count == 0 && damage is not null ? throw damage : Group.Dictionary(shares);
    }

    private static async Task<Group> ChangeSlotAsync(IStorageServer storage, Call call, CancellationToken cancellation)
    {
        if (call[1, "secrets"].AsItems() is not [var writeEnabler, var renew, var cancel])
        {
            throw Values.Expected("three secrets");
        }

        var reads = call[3, "r_vector"].AsRanges();
        await call.SetAsideAsync(ReadVectors.MemoryFor(reads), cancellation);
        var result = await storage.ReadTestWriteAsync(
            IndexOf(call), writeEnabler.AsSecret(), new(renew.AsSecret(), cancel.AsSecret()), call[2, "tw_vectors"].AsShareTable(StorageWire.AsChange), reads, cancellation);
        return result.Outcome == SlotOutcome.WrongWriteEnabler
            ? throw StorageWire.PythonError(StorageWire.BadWriteEnabler, "The write enabler is not the one that this slot was made with.")
            : Group.Tuple(result.Outcome == SlotOutcome.Written, Group.Dictionary(result.Reads.Select(share => (share.Key, Group.List(share.Value)))));
    }

    private sealed class BucketReader(Func<IStorageServer?> open, ShareId share) : StorageObject("RIBucketReader", open)
    {
        protected override async Task<object?> InvokeAsync(IStorageServer storage, Call call, CancellationToken cancellation)
        {
            switch (call.Method)
            {
                case "read":
                    var range = new ByteRange(call[0, "offset"].AsSize(), call[1, "length"].AsSize());
                    return await new AnswerData(storage, ShareKind.Immutable).ReadAsync(share, range, cancellation) ?? throw AnswerData.Gone();
                case "advise_corrupt_share":
                    await storage.AdviseCorruptAsync(ShareKind.Immutable, share, call[0, "reason"].AsText(), cancellation);
                    return null;
                default:
                    throw call.NoSuchMethod();
            }
        }
    }
}
