using System.Buffers;
using System.Security.Cryptography;
using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;

namespace Tahoe.Storage.Moving;

/// <summary>Copies a container byte for byte, so that its write enabler, its own leases and any damage all stay as they are.</summary>
internal static class BlobCopy
{
    private const int PieceLength = 1 << 20;

    /// <summary>Returns once the target gives back bytes with the source's SHA-256.</summary>
    /// <returns>False if it had them already.</returns>
    public static async Task<bool> EnsureAsync(IShareBackend source, IShareBackend target, ShareId share, Action<long> advance, CancellationToken cancellation)
    {
        await using var original = await source.OpenAsync(share, cancellation)
            ?? throw new StorageServerException(StorageFailure.Broken, $"Share {share} is listed, but cannot be found.");
        if (await TryHashAsync(target, share, original.Length, cancellation) is { } there && there == await HashAsync(original, null, advance, cancellation))
        {
            // The run that wrote it may have ended before it was durable.
            await target.FlushAsync([share], cancellation);
            return false;
        }

        string sent;
        await using (var copy = await target.CreateAsync(share, original.Length, cancellation))
        {
            sent = await HashAsync(original, copy, advance, cancellation);
            await copy.CommitAsync(cancellation);
        }

        return sent == await TryHashAsync(target, share, original.Length, cancellation)
            ? true
            : throw new StorageServerException(StorageFailure.Broken, $"The copy of share {share} reads back differently.");
    }

    private static async Task<string?> TryHashAsync(IShareBackend backend, ShareId share, long length, CancellationToken cancellation)
    {
        try
        {
            await using var blob = await backend.OpenAsync(share, cancellation);
            return blob?.Length == length ? await HashAsync(blob, null, _ => { }, cancellation) : null;
        }
        catch (StorageServerException error) when (error.Failure == StorageFailure.Broken)
        {
            return null;
        }
    }

    private static async Task<string> HashAsync(IBlobReader blob, IBlobWriter? copy, Action<long> advance, CancellationToken cancellation)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        using var buffer = MemoryPool<byte>.Shared.Rent(PieceLength);
        for (long offset = 0; offset < blob.Length; offset += PieceLength)
        {
            cancellation.ThrowIfCancellationRequested();
            var piece = buffer.Memory[..(int)Math.Min(PieceLength, blob.Length - offset)];
            await blob.ReadAsync(offset, piece, cancellation);
            hash.AppendData(piece.Span);
            await (copy?.WriteAsync(offset, piece, cancellation) ?? ValueTask.CompletedTask);
            advance(piece.Length);
        }

        return Convert.ToHexString(hash.GetHashAndReset());
    }
}
