using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Tahoe.Core.ErasureCoding;

internal enum InstructionSet
{
    Scalar,
    Vector128,
    Avx2,
    Gfni,
}

/// <summary>Multiplies a matrix by a column of equally long blocks: all the work of encoding and decoding.</summary>
internal static class BlockMixer
{
    // Small enough that a tile of the inputs stays in the first-level cache while every output is made from it.
    private const int TileLength = 4096;

    public static IReadOnlyList<InstructionSet> Supported { get; } = [.. Enum.GetValues<InstructionSet>().Where(set => set switch
    {
        InstructionSet.Vector128 => Vector128.IsHardwareAccelerated,
        InstructionSet.Avx2 => Avx2.IsSupported,
        InstructionSet.Gfni => Gfni.V512.IsSupported,
        _ => true,
    })];

    /// <param name="factors">One row per output, one column per input.</param>
    public static void Mix(InstructionSet set, byte[][] factors, ReadOnlyMemory<byte>[] inputs, Memory<byte>[] outputs)
    {
        var done = set switch
        {
            InstructionSet.Gfni => Mix<GfniMultiplier, Vector512<byte>>(factors, inputs, outputs, 0),
            InstructionSet.Avx2 => Mix<Avx2Multiplier, Vector256<byte>>(factors, inputs, outputs, 0),
            InstructionSet.Vector128 => Mix<Shuffle128Multiplier, Vector128<byte>>(factors, inputs, outputs, 0),
            _ => 0,
        };
        Mix<ScalarMultiplier, byte>(factors, inputs, outputs, done);
    }

    /// <returns>Where the last whole vector ends.</returns>
    private static int Mix<TMultiplier, TVector>(byte[][] factors, ReadOnlyMemory<byte>[] inputs, Memory<byte>[] outputs, int start)
        where TMultiplier : struct, IMultiplier<TMultiplier, TVector>
        where TVector : struct
    {
        var end = inputs[0].Length - (inputs[0].Length - start) % Unsafe.SizeOf<TVector>();
        var last = inputs.Length - 1;
        for (; start < end; start += TileLength)
        {
            var length = Math.Min(TileLength, end - start);
            for (var first = 0; first <= last; first += 3)
            {
                // A group short of three inputs repeats the last one with a factor of zero.
                var a = inputs[first].Span.Slice(start, length);
                var b = inputs[Math.Min(first + 1, last)].Span.Slice(start, length);
                var c = inputs[Math.Min(first + 2, last)].Span.Slice(start, length);
                for (var row = 0; row < outputs.Length; row++)
                {
                    MixThree<TMultiplier, TVector>(factors[row].AsSpan(first), a, b, c, outputs[row].Span.Slice(start, length), accumulate: first > 0);
                }
            }
        }

        return end;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void MixThree<TMultiplier, TVector>(
        ReadOnlySpan<byte> factors, ReadOnlySpan<byte> first, ReadOnlySpan<byte> second, ReadOnlySpan<byte> third, Span<byte> output, bool accumulate)
        where TMultiplier : struct, IMultiplier<TMultiplier, TVector>
        where TVector : struct
    {
        var byA = TMultiplier.By(factors[0]);
        var byB = TMultiplier.By(factors.Length > 1 ? factors[1] : default);
        var byC = TMultiplier.By(factors.Length > 2 ? factors[2] : default);
        var sums = MemoryMarshal.Cast<byte, TVector>(output);
        var a = MemoryMarshal.Cast<byte, TVector>(first)[..sums.Length];
        var b = MemoryMarshal.Cast<byte, TVector>(second)[..sums.Length];
        var c = MemoryMarshal.Cast<byte, TVector>(third)[..sums.Length];
        for (var position = 0; position < sums.Length; position++)
        {
            var sum = TMultiplier.Add(TMultiplier.Add(byA.Times(a[position]), byB.Times(b[position])), byC.Times(c[position]));
            sums[position] = accumulate ? TMultiplier.Add(sum, sums[position]) : sum;
        }
    }
}
