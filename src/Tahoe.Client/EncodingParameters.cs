using Tahoe.Core.ErasureCoding;
using Tahoe.Core.Immutable;

namespace Tahoe.Client;

/// <summary>How new files are encoded. Downloads take theirs from the cap.</summary>
public sealed record EncodingParameters
{
    public const int DefaultMaxSegmentSize = 1 << 20;

    /// <param name="needed">Any this many shares rebuild a file.</param>
    /// <param name="happy">An upload fails unless this many servers can each be paired with a different share that it holds.</param>
    /// <param name="total">This many shares are made.</param>
    public EncodingParameters(int needed = 3, int happy = 7, int total = 10, long maxSegmentSize = DefaultMaxSegmentSize)
    {
        if (!ReedSolomon.IsValid(needed, total))
        {
            throw new ArgumentOutOfRangeException(nameof(needed), $"Shares must satisfy 1 <= needed <= total <= {ReedSolomon.MaxShares}.");
        }

        ArgumentOutOfRangeException.ThrowIfNegative(happy);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(maxSegmentSize);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(maxSegmentSize, Segmentation.MaxSegmentSize);
        (Needed, Happy, Total, MaxSegmentSize) = (needed, happy, total, maxSegmentSize);
    }

    public int Needed { get; }

    public int Happy { get; }

    public int Total { get; }

    public long MaxSegmentSize { get; }
}
