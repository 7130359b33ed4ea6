using Tahoe.Core.Caps;
using Tahoe.Core.Hashing;
using Tahoe.Core.Immutable;
using Tahoe.Core.Shares;

namespace Tahoe.Core.Helping;

/// <summary>Encodes and places a file for a client, which then sends its ciphertext only once. It never sees a key.</summary>
public interface IUploadHelper
{
    /// <summary>False for a while after an outage, so that uploads do not each wait to find it out.</summary>
    bool IsWorthAsking { get; }

    /// <summary>Returns once a happy set of the file's shares is durable. What has been sent outlasts a failure.</summary>
    /// <param name="supply">Is called once, or not at all if the file is in the grid already.</param>
    /// <param name="advanced">Is called, on any thread, whenever the work gets further. It must not block.</param>
    /// <exception cref="HelperException">The helper cannot be reached, or cannot store the file.</exception>
    Task UploadAsync(HelpedFile file, CiphertextSupply supply, Action advanced, CancellationToken cancellation);
}

/// <summary>Gives a file's ciphertext in order, from the first byte that the helper lacks or has wrong.</summary>
/// <returns>Pieces that are each valid until the next is asked for.</returns>
public delegate IAsyncEnumerable<CiphertextPiece> CiphertextSupply(HeldCiphertext held, CancellationToken cancellation);

public readonly record struct CiphertextPiece(long Offset, ReadOnlyMemory<byte> Bytes);

/// <summary>The start of a file, as an earlier attempt left it with the helper.</summary>
/// <param name="Hashes">Of each stretch of it. All stretches but the last are <see cref="HelpedFile.StretchLength"/> long.</param>
public sealed record HeldCiphertext(long Length, IReadOnlyList<Hash> Hashes);

/// <param name="ExtensionHash">As the client computed it. It covers the ciphertext, the encoding and every share.</param>
public sealed record HelpedFile(StorageIndex Index, Hash ExtensionHash, Segmentation Segmentation, int Happy)
{
    private const int MaxStretches = 1024;

    public long Size => Segmentation.Size;

    public ChkVerifyCap Cap => new(Index, ExtensionHash, Segmentation.Needed, Segmentation.Total, Size);

    /// <summary>The most that a torn end costs to send again.</summary>
    public long StretchLength => Math.Max(256 << 10, ((Size - 1) / MaxStretches) + 1);
}

/// <summary>The message says why, and holds no cap.</summary>
/// <param name="isOutage">True if the helper could not be reached and may be tried again, false if its answer was no or it is stuck.</param>
public sealed class HelperException(string message, bool isOutage = false) : Exception(message)
{
    public bool IsOutage { get; } = isOutage;
}
