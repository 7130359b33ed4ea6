namespace Tahoe.Core.ErasureCoding;

/// <summary>GF(256) modulo x^8 + x^4 + x^3 + x^2 + 1, with generator 2: zfec's field. Addition is exclusive or.</summary>
internal static class GaloisField
{
    private const int Order = 255;

    private static readonly byte[] Powers = new byte[2 * Order];
    private static readonly byte[] Logarithms = new byte[256];

    static GaloisField()
    {
        for (int exponent = 0, value = 1; exponent < Order; exponent++)
        {
            Powers[exponent] = Powers[exponent + Order] = (byte)value;
            Logarithms[value] = (byte)exponent;
            value = value << 1 ^ (value >= 0x80 ? 0x11d : 0);
        }
    }

    public static byte PowerOfTwo(int exponent) => Powers[exponent];

    public static byte Multiply(int left, int right) => left == 0 || right == 0 ? (byte)0 : Powers[Logarithms[left] + Logarithms[right]];

    public static byte Divide(int dividend, int divisor) => dividend == 0 ? (byte)0 : Powers[Logarithms[dividend] + Order - Logarithms[divisor]];
}
