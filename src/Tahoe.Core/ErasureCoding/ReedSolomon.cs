namespace Tahoe.Core.ErasureCoding;

/// <summary>The k-of-N code of zfec, bit for bit. Safe for concurrent use.</summary>
/// <remarks>
/// Byte by byte, block n is the value of one polynomial of degree below k at the point 0 (for n = 0) or 2^(n-1).
/// The first k blocks are the data itself, so encoding and decoding are both Lagrange interpolation.
/// </remarks>
public sealed class ReedSolomon
{
    public const int MaxShares = 256;

    private readonly InstructionSet instructions;
    private readonly Lazy<byte[][]> parityFactors;

    public ReedSolomon(int needed, int total)
        : this(needed, total, BlockMixer.Supported[^1])
    {
    }

    internal ReedSolomon(int needed, int total, InstructionSet instructions)
    {
        if (!IsValid(needed, total))
        {
            throw new ArgumentOutOfRangeException(nameof(needed), $"Erasure coding needs 1 <= k <= N <= {MaxShares}, not {needed} of {total}.");
        }

        (Needed, Total, this.instructions) = (needed, total, instructions);
        parityFactors = new(() => Interpolation([.. Enumerable.Range(0, needed)], Enumerable.Range(needed, total - needed)));
    }

    public int Needed { get; }

    public int Total { get; }

    public static bool IsValid(long needed, long total) => needed >= 1 && needed <= total && total <= MaxShares;

    /// <summary>Fills all N <paramref name="blocks"/> from a segment that is k blocks long.</summary>
    /// <remarks>The first k may be the segment's own parts, and then cost nothing.</remarks>
    public void Encode(ReadOnlyMemory<byte> segment, ReadOnlySpan<Memory<byte>> blocks)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(blocks.Length, Total);
        var length = BlockLength(segment.Length);
        var data = new ReadOnlyMemory<byte>[Needed];
        for (var number = 0; number < Total; number++)
        {
            ArgumentOutOfRangeException.ThrowIfNotEqual(blocks[number].Length, length);
            if (number < Needed)
            {
                data[number] = segment.Slice(number * length, length);
                data[number].CopyTo(blocks[number]);
            }
        }

        BlockMixer.Mix(instructions, parityFactors.Value, data, blocks[Needed..].ToArray());
    }

    /// <summary>Rebuilds a segment, k blocks long, from exactly k blocks given by their share numbers.</summary>
    public void Decode(IReadOnlyDictionary<int, ReadOnlyMemory<byte>> blocks, Memory<byte> segment)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(blocks.Count, Needed);
        var length = BlockLength(segment.Length);
        foreach (var (number, block) in blocks)
        {
            ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)number, (uint)Total);
            ArgumentOutOfRangeException.ThrowIfNotEqual(block.Length, length);
            if (number < Needed)
            {
                block.CopyTo(segment[(number * length)..]);
            }
        }

        int[] missing = [.. Enumerable.Range(0, Needed).Where(number => !blocks.ContainsKey(number))];
        if (missing.Length > 0)
        {
            int[] known = [.. blocks.Keys];
            BlockMixer.Mix(
                instructions,
                Interpolation(known, missing),
                Array.ConvertAll(known, number => blocks[number]),
                Array.ConvertAll(missing, number => segment.Slice(number * length, length)));
        }
    }

    private static byte Point(int number) => number == 0 ? (byte)0 : GaloisField.PowerOfTwo(number - 1);

    /// <summary>For each wanted block, the factor by which each known block contributes to it.</summary>
    private static byte[][] Interpolation(int[] known, IEnumerable<int> wanted)
    {
        var points = Array.ConvertAll(known, Point);
        var weights = Array.ConvertAll(points, DistanceFromOthers);
        return [.. wanted.Select(number =>
        {
            var target = Point(number);
            var distance = DistanceFromOthers(target);
            return points.Select((point, column) => GaloisField.Divide(distance, GaloisField.Multiply(target ^ point, weights[column]))).ToArray();
        })];

        byte DistanceFromOthers(byte from)
        {
            byte product = 1;
            foreach (var point in points)
            {
                product = point == from ? product : GaloisField.Multiply(product, from ^ point);
            }

            return product;
        }
    }

    private int BlockLength(int segmentLength) =>
        segmentLength % Needed == 0
            ? segmentLength / Needed
            : throw new ArgumentException("A segment is padded to a multiple of k before it is coded.", nameof(segmentLength));
}
