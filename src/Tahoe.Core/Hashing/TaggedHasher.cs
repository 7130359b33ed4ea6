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
        hasher.AppendNetstring(tag, data);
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

    /// <summary>The same as <see cref="Of"/> for each input, but faster where many neighbours are equally long.</summary>
    internal static Hash[] OfEach(ReadOnlySpan<byte> tag, ReadOnlySpan<ReadOnlyMemory<byte>> inputs)
    {
        // With fewer or shorter inputs than this, one after another is as fast.
        const int MinLanes = 6, MinLength = 4096;
        var (hashes, prefix) = (new Hash[inputs.Length], Netstring.Encode(tag));
        for (int next = 0, alike; next < inputs.Length; next += alike)
        {
            var length = inputs[next].Length;
            for (alike = 1; alike < Sha256Lanes.Lanes && next + alike < inputs.Length && inputs[next + alike].Length == length;)
            {
                alike++;
            }

            var together = Sha256Lanes.IsSupported && alike >= MinLanes && length >= MinLength && prefix.Length < 64;
            if (together)
            {
                Sha256Lanes.HashEach(prefix, inputs.Slice(next, alike), hashes.AsSpan(next));
            }

            for (var each = next; each < next + alike; each++)
            {
                hashes[each] = together ? new(SHA256.HashData(hashes[each].Bytes)) : Of(tag, inputs[each].Span);
            }
        }

        return hashes;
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

    private void AppendNetstring(ReadOnlySpan<byte> value, ReadOnlySpan<byte> following = default)
    {
        // Each native call costs more than hashing a tag, so short parts go in together.
        const int UsualLength = 128;
        var room = value.Length + Netstring.MaxPrefixLength + 1;
        var framed = room <= UsualLength ? stackalloc byte[UsualLength] : new byte[room];
        var end = Netstring.WritePrefix(framed, value.Length) + value.Length;
        value.CopyTo(framed[(end - value.Length)..]);
        framed[end++] = (byte)',';
        if (following.TryCopyTo(framed[end..]))
        {
            sha256.AppendData(framed[..(end + following.Length)]);
            return;
        }

        sha256.AppendData(framed[..end]);
        sha256.AppendData(following);
    }
}
