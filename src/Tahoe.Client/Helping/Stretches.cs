using Tahoe.Client.Immutable.Upload;
using Tahoe.Client.Transfers;
using Tahoe.Core.Hashing;
using Tahoe.Core.Helping;

namespace Tahoe.Client.Helping;

/// <summary>The hashes by which a client and a helper find how much of a partial file is right.</summary>
internal static class Stretches
{
    private const int ReadLength = 256 << 10;

    public static async Task<HeldCiphertext> DescribeAsync(HelpedFile file, long length, CiphertextSource source, CancellationToken cancellation)
    {
        using var buffer = new PooledBuffer(ReadLength);
        var hashes = new List<Hash>();
        for (long offset = 0; offset < length;)
        {
            using var hasher = new TaggedHasher("tahoe_helper_stretch_v1"u8);
            for (var end = Math.Min(length, offset + file.StretchLength); offset < end;)
            {
                cancellation.ThrowIfCancellationRequested();
                var part = buffer.Memory[..(int)Math.Min(ReadLength, end - offset)];
                await source(offset, part, cancellation);
                hasher.Append(part.Span);
                offset += part.Length;
            }

            hashes.Add(hasher.Finish());
        }

        return new(length, hashes);
    }

    /// <returns>How many of the bytes that the helper claims to hold are the file's.</returns>
    public static async Task<long> AgreedLengthAsync(HelpedFile file, HeldCiphertext held, CiphertextSource source, CancellationToken cancellation)
    {
        var own = await DescribeAsync(file, Math.Clamp(held.Length, 0, file.Size), source, cancellation);
        return Math.Min(own.Length, own.Hashes.Zip(held.Hashes).TakeWhile(pair => pair.First == pair.Second).Count() * file.StretchLength);
    }
}
