using Tahoe.Core.Ciphers;
using Tahoe.Core.Hashing;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Core.Text;

namespace Tahoe.Core.Caps;

public enum MutableFormat
{
    /// <summary>One segment; its caps say <c>SSK</c>.</summary>
    Sdmf,

    /// <summary>Many segments, so that a part can be read or changed alone.</summary>
    Mdmf,
}

/// <summary>Any cap of a mutable file. The write key gives the read key, and that the storage index.</summary>
public abstract class MutableCap : FileCap
{
    private protected MutableCap(MutableFormat format, Hash fingerprint) => (Format, Fingerprint) = (format, fingerprint);

    public MutableFormat Format { get; }

    /// <summary>The hash of the public key that signs every version.</summary>
    public Hash Fingerprint { get; }

    public override StorageIndex? Index => Verifier.StorageIndex;

    public abstract override MutableVerifyCap Verifier { get; }

    private protected string Family => Format == MutableFormat.Sdmf ? "SSK" : "MDMF";

    private protected static Secret CheckKey(Secret key) =>
        key.Bytes.Length == AesCtr.KeyLength ? key : throw new ArgumentException("A key is 16 bytes.", nameof(key));

    private protected static Secret Derive(ReadOnlySpan<byte> tag, Secret key)
    {
        var hash = TaggedHasher.Of(tag, key.Bytes);
        return new(hash.Bytes[..AesCtr.KeyLength]);
    }

    private protected string FieldsWith(ReadOnlySpan<byte> first) => $"{Base32.Encode(first)}:{Fingerprint}";
}

public sealed class MutableWriteCap(MutableFormat format, Secret writeKey, Hash fingerprint) : MutableCap(format, fingerprint)
{
    public Secret WriteKey { get; } = CheckKey(writeKey);

    public override bool IsMutable => true;

    public override bool IsWriteable => true;

    public override MutableReadCap ReadOnly => field ??= new(Format, Derive("allmydata_mutable_writekey_to_readkey_v1"u8, WriteKey), Fingerprint);

    public override MutableVerifyCap Verifier => ReadOnly.Verifier;

    internal override string Kind => Family;

    internal override string Fields => FieldsWith(WriteKey.Bytes);
}

public sealed class MutableReadCap(MutableFormat format, Secret readKey, Hash fingerprint) : MutableCap(format, fingerprint)
{
    public Secret ReadKey { get; } = CheckKey(readKey);

    public override bool IsMutable => true;

    public override MutableVerifyCap Verifier =>
        field ??= new(Format, StorageIndex.FromBytes(Derive("allmydata_mutable_readkey_to_storage_index_v1"u8, ReadKey).Bytes), Fingerprint);

    internal override string Kind => Family + "-RO";

    internal override string Fields => FieldsWith(ReadKey.Bytes);
}

public sealed class MutableVerifyCap(MutableFormat format, StorageIndex index, Hash fingerprint) : MutableCap(format, fingerprint)
{
    public StorageIndex StorageIndex { get; } = index;

    public override MutableVerifyCap Verifier => this;

    internal override string Kind => Family + "-Verifier";

    internal override string Fields => FieldsWith(StorageIndex.ToBytes());
}
