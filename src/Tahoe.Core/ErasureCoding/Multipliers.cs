using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Tahoe.Core.ErasureCoding;

/// <summary>Multiplies a vector of field elements by one factor, on one family of processors.</summary>
internal interface IMultiplier<TSelf, TVector>
    where TSelf : struct, IMultiplier<TSelf, TVector>
{
    static abstract TSelf By(byte factor);

    static abstract TVector Add(TVector left, TVector right);

    TVector Times(TVector values);
}

/// <summary>The reference that the others must equal, and the way through the bytes that do not fill a vector.</summary>
internal readonly struct ScalarMultiplier(byte factor) : IMultiplier<ScalarMultiplier, byte>
{
    public static ScalarMultiplier By(byte factor) => new(factor);

    public static byte Add(byte left, byte right) => (byte)(left ^ right);

    public byte Times(byte values) => GaloisField.Multiply(factor, values);
}

/// <summary>Looks up the products of each byte's two halves with a byte shuffle: NEON on Arm, SSSE3 on x86.</summary>
internal readonly struct Shuffle128Multiplier(Vector128<byte> low, Vector128<byte> high) : IMultiplier<Shuffle128Multiplier, Vector128<byte>>
{
    private static readonly byte[] Tables =
        [.. from factor in Enumerable.Range(0, 256)
            from entry in Enumerable.Range(0, 32)
            select GaloisField.Multiply(factor, entry < 16 ? entry : (entry - 16) << 4)];

    public static Vector128<byte> LowProducts(byte factor) => Vector128.Create(Tables, factor * 32);

    public static Vector128<byte> HighProducts(byte factor) => Vector128.Create(Tables, factor * 32 + 16);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Shuffle128Multiplier By(byte factor) => new(LowProducts(factor), HighProducts(factor));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<byte> Add(Vector128<byte> left, Vector128<byte> right) => left ^ right;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector128<byte> Times(Vector128<byte> values) =>
        Vector128.ShuffleNative(low, values & Vector128.Create((byte)15)) ^ Vector128.ShuffleNative(high, values >>> 4);
}

/// <summary>The same look-up, twice as wide.</summary>
internal readonly struct Avx2Multiplier(Vector256<byte> low, Vector256<byte> high) : IMultiplier<Avx2Multiplier, Vector256<byte>>
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Avx2Multiplier By(byte factor) =>
        new(Vector256.Create(Shuffle128Multiplier.LowProducts(factor)), Vector256.Create(Shuffle128Multiplier.HighProducts(factor)));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<byte> Add(Vector256<byte> left, Vector256<byte> right) => left ^ right;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector256<byte> Times(Vector256<byte> values) =>
        Avx2.Shuffle(low, values & Vector256.Create((byte)15)) ^ Avx2.Shuffle(high, values >>> 4);
}

/// <summary>Multiplying by a constant is linear over bits, so GFNI does it in one instruction given its 8 by 8 matrix.</summary>
internal readonly struct GfniMultiplier(Vector512<byte> matrix) : IMultiplier<GfniMultiplier, Vector512<byte>>
{
    private static readonly ulong[] Matrices = [.. Enumerable.Range(0, 256).Select(BitMatrix)];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static GfniMultiplier By(byte factor) => new(Vector512.Create(Matrices[factor]).AsByte());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<byte> Add(Vector512<byte> left, Vector512<byte> right) => left ^ right;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector512<byte> Times(Vector512<byte> values) => Gfni.V512.GaloisFieldAffineTransform(values, matrix, 0);

    // The instruction takes the row for output bit i from byte 7 - i.
    private static ulong BitMatrix(int factor)
    {
        ulong rows = 0;
        for (var input = 0; input < 8; input++)
        {
            var product = GaloisField.Multiply(factor, 1 << input);
            for (var output = 0; output < 8; output++)
            {
                rows |= (ulong)(product >> output & 1) << (8 * (7 - output) + input);
            }
        }

        return rows;
    }
}
