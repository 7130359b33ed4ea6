using System.Security.Cryptography;
using Tahoe.Core.Text;

namespace Tahoe.Core.Hashing;

/// <summary>SHA-256 of SHA-256 of a tag (as a netstring) and data. The tag keeps a hash made for one purpose from serving another.</summary>
public sealed class TaggedHasher : IDisposable
{
    // Making a native hash context costs more than hashing a short input.
    [ThreadStatic]
    private static TaggedHasher? reused;

    private readonly IncrementalHash sha256 = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);

    public TaggedHasher(ReadOnlySpan<byte> tag) => AppendNetstring(tag);

    private TaggedHasher()
    {
    }

    public static Hash Of(ReadOnlySpan<byte> tag, ReadOnlySpan<byte> data)
    {
        var hasher = reused ??= new();
        hasher.AppendNetstring(tag);
        hasher.Append(data);
        return hasher.Finish();
    }

    public static Hash OfPair(ReadOnlySpan<byte> tag, ReadOnlySpan<byte> first, ReadOnlySpan<byte> second)
    {
        var hasher = reused ??= new();
        hasher.AppendNetstring(tag);
        hasher.AppendNetstring(first);
        hasher.AppendNetstring(second);
        return hasher.Finish();
    }

    public void Append(ReadOnlySpan<byte> data) => sha256.AppendData(data);

    public Hash Finish()
    {
        Span<byte> digest = stackalloc byte[Hash.Length];
        sha256.GetHashAndReset(digest);
        sha256.AppendData(digest);
        sha256.GetHashAndReset(digest);
        return new(digest);
    }

    public void Dispose() => sha256.Dispose();

    private void AppendNetstring(ReadOnlySpan<byte> value)
    {
        Span<byte> prefix = stackalloc byte[Netstring.MaxPrefixLength];
        sha256.AppendData(prefix[..Netstring.WritePrefix(prefix, value.Length)]);
        sha256.AppendData(value);
        sha256.AppendData(","u8);
    }
}
