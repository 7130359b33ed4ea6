using System.Buffers.Binary;
using System.Security.Cryptography;
using Tahoe.Client.Mutable.Download;
using Tahoe.Client.Mutable.Surveys;
using Tahoe.Client.Reading;
using Tahoe.Client.Transfers;
using Tahoe.Core.Caps;
using Tahoe.Core.Ciphers;
using Tahoe.Core.Hashing;
using Tahoe.Core.Mutable;

namespace Tahoe.Client.Mutable.Upload;

/// <summary>Encrypts and encodes the next version of a file. A file keeps the k and N that it was made with.</summary>
internal sealed class VersionComposer(ShareMap map, SigningKey key, CancellationToken cancellation)
{
    /// <summary>Replaces everything.</summary>
    public Task<EncodedVersion> FromAsync(NewContents contents)
    {
        var draft = Draft(contents.Length);
        return EncodeAsync(draft, 0, draft.SegmentCount, contents, 0, AsyncEnumerable.Empty<ReadOnlyMemory<byte>>(), []);
    }

    /// <summary>Lays <paramref name="patch"/> over the best version.</summary>
    /// <param name="mayBeInPlace">Whether to try sending only the segments that change.</param>
    public async Task<EncodedVersion> PatchAsync(long offset, NewContents patch, bool mayBeInPlace)
    {
        var current = new MutableSnapshot(map);
        if (offset > current.Size)
        {
            throw new InvalidChangeException($"The offset {offset} is past the end of the file, which has {current.Size} bytes.");
        }

        var draft = Draft(Math.Max(current.Size, offset + patch.Length));
        if (mayBeInPlace && patch.Length > 0 && FitsInPlace(current.Version, draft) && await ReadBlockHashesAsync(current.Version) is { } hashes)
        {
            var (first, end) = (offset / draft.SegmentSize, (offset + patch.Length - 1) / draft.SegmentSize + 1);
            return await EncodeAsync(draft, first, end, patch, offset, current.ReadAsync(first * draft.SegmentSize, (end - first) * draft.SegmentSize, cancellation), hashes);
        }

        return await EncodeAsync(draft, 0, draft.SegmentCount, patch, offset, current.ReadAsync(0, current.Size, cancellation), []);
    }

    /// <summary>Makes the shares of the best version again, bit for bit.</summary>
    public async Task<EncodedVersion> RebuildAsync()
    {
        var version = map.Best!;
        var encoded = new EncodedVersion(version, key, 0, version.SegmentCount, map.File.Grid.Options.SpoolDirectory);
        try
        {
            await foreach (var segment in VersionDownload.ReadAsync(map, version, 0, version.SegmentCount, decrypt: false, cancellation))
            {
                encoded.Add(segment.Bytes.Span, segment.Salt);
            }

            encoded.SealAsBefore(map[version].First().Signature);
            return encoded;
        }
        catch
        {
            encoded.Dispose();
            throw;
        }
    }

    private static UInt128 NewSalt() => BinaryPrimitives.ReadUInt128BigEndian(RandomNumberGenerator.GetBytes(MutableVersion.SaltLength));

    private MutableVersion Draft(long size)
    {
        var (format, encoding, model) = (map.File.Cap.Format, map.File.Grid.Options.Encoding, map.Best ?? map.Signed.FirstOrDefault()?.Version);
        var (needed, total) = (model?.Needed ?? encoding.Needed, model?.Total ?? encoding.Total);
        return total > MutableVersion.MaxShares ? throw new InvalidChangeException($"A mutable file has at most {MutableVersion.MaxShares} shares, and shares.total is {total}.")
            : format == MutableFormat.Sdmf && size > MutableVersion.MaxSegmentSize ? throw new InvalidChangeException($"An SDMF file holds at most {MutableVersion.MaxSegmentSize} bytes. Use MDMF.")
            : MutableVersion.Draft(format, needed, total, size) with { Salt = format == MutableFormat.Sdmf ? NewSalt() : 0 };
    }

    // A patch cannot be sent elsewhere if a server fails, so however few land, the old or the new version must be left with k shares.
    private bool FitsInPlace(MutableVersion current, MutableVersion draft) =>
        (current.Format, draft.Format, current.SegmentSize) == (MutableFormat.Mdmf, MutableFormat.Mdmf, draft.SegmentSize)
        && current.SegmentCount > 1
        && current.Total >= 2 * current.Needed - 1
        && map.SharesOf(current) == current.Total
        && map.Slots.Sum(slot => slot.Shares.Count) == map[current].Count()
        && map[current].All(share => share.Layout.Data.Offset == MutableLayout.For(draft, key).Data.Offset);

    /// <returns>By share, then by segment. Null if any share cannot give its own.</returns>
    private async Task<Hash[][]?> ReadBlockHashesAsync(MutableVersion current)
    {
        try
        {
            return await Task.WhenAll(map[current].DistinctBy(share => share.Number).OrderBy(share => share.Number)
                .Select(share => share.ReadBlockHashesAsync(0, checked((int)current.SegmentCount), cancellation)));
        }
        catch (Exception error) when (RemoteShare.IsFault(error))
        {
            return null;
        }
    }

    /// <param name="old">The present plaintext, from the start of segment <paramref name="first"/>.</param>
    /// <param name="keptHashes">Of the blocks outside the range.</param>
    private async Task<EncodedVersion> EncodeAsync(
        MutableVersion draft, long first, long end, NewContents patch, long patchOffset, IAsyncEnumerable<ReadOnlyMemory<byte>> old, Hash[][] keptHashes)
    {
        var encoded = new EncodedVersion(draft, key, first, end, map.File.Grid.Options.SpoolDirectory);
        try
        {
            await using var pieces = old.GetAsyncEnumerator(cancellation);
            var piece = ReadOnlyMemory<byte>.Empty;
            for (long segment = 0; segment < draft.SegmentCount; segment++)
            {
                cancellation.ThrowIfCancellationRequested();
                if (segment < first || segment >= end)
                {
                    encoded.Keep(share => keptHashes[share][segment]);
                    continue;
                }

                using var buffer = new PooledBuffer(draft.SegmentLength(segment));
                for (var rest = buffer.Memory; !rest.IsEmpty && (!piece.IsEmpty || await pieces.MoveNextAsync());)
                {
                    piece = piece.IsEmpty ? pieces.Current : piece;
                    var count = Math.Min(piece.Length, rest.Length);
                    piece[..count].CopyTo(rest);
                    (piece, rest) = (piece[count..], rest[count..]);
                }

                var salt = NewSalt();
                patch.CopyOver(segment * draft.SegmentSize - patchOffset, buffer.Span);
                AesCtr.Transform(MutableHashes.SegmentKey(map.File.ReadCap, salt), 0, buffer.Span);
                encoded.Add(buffer.Span, salt);
            }

            return encoded;
        }
        catch
        {
            encoded.Dispose();
            throw;
        }
    }
}
