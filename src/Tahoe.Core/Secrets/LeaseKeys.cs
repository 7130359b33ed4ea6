using Tahoe.Core.Hashing;
using Tahoe.Core.Shares;

namespace Tahoe.Core.Secrets;

/// <summary>Derives a client's lease secrets, which differ for every file and server, from its one master secret.</summary>
public sealed class LeaseKeys(Secret master)
{
    // In this first step alone the secret stands where the tag usually does.
    private readonly Hash renew = TaggedHasher.Of(master.Bytes, "allmydata_client_renewal_secret_v1"u8);
    private readonly Hash cancel = TaggedHasher.Of(master.Bytes, "allmydata_client_cancel_secret_v1"u8);

    public LeaseSecrets For(StorageIndex index, ReadOnlySpan<byte> tubId)
    {
        var file = index.ToBytes();
        var fileRenew = TaggedHasher.OfPair("allmydata_file_renewal_secret_v1"u8, renew.Bytes, file);
        var fileCancel = TaggedHasher.OfPair("allmydata_file_cancel_secret_v1"u8, cancel.Bytes, file);
        var shareRenew = TaggedHasher.OfPair("allmydata_bucket_renewal_secret_v1"u8, fileRenew.Bytes, tubId);
        var shareCancel = TaggedHasher.OfPair("allmydata_bucket_cancel_secret_v1"u8, fileCancel.Bytes, tubId);
        return new(new(shareRenew.Bytes), new(shareCancel.Bytes));
    }
}
