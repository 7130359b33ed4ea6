using System.Diagnostics.CodeAnalysis;

namespace Tahoe.Core.Text;

/// <summary>RFC 4648 base32 as Tahoe-LAFS spells it: lowercase, unpadded, and with one spelling per value.</summary>
public static class Base32
{
    private const string Alphabet = "abcdefghijklmnopqrstuvwxyz234567";

    // A table, because on random keys a branch between letters and digits is often mispredicted.
    private static readonly int[] Digits = [.. Enumerable.Range(0, 128).Select(code => Alphabet.IndexOf((char)code))];

    internal static int EncodedLength(int byteCount) => (int)(((long)byteCount * 8 + 4) / 5);

    public static string Encode(ReadOnlySpan<byte> bytes) =>
        string.Create(EncodedLength(bytes.Length), bytes, static (text, source) =>
        {
            int pending = 0, pendingBits = 0, written = 0;
            foreach (var value in source)
            {
                pending = pending << 8 | value;
                for (pendingBits += 8; pendingBits >= 5; pendingBits -= 5)
                {
                    text[written++] = Alphabet[pending >> (pendingBits - 5) & 31];
                }
            }

            if (pendingBits > 0)
            {
                text[written] = Alphabet[pending << (5 - pendingBits) & 31];
            }
        });

    public static byte[] Decode(ReadOnlySpan<char> text) =>
        TryDecode(text, out var bytes) ? bytes : throw new FormatException("Expected lowercase base32 without padding.");

    public static bool TryDecode(ReadOnlySpan<char> text, [NotNullWhen(true)] out byte[]? bytes)
    {
        var decoded = new byte[(long)text.Length * 5 / 8];
        bytes = TryDecodeExactly(text, decoded) ? decoded : null;
        return bytes is not null;
    }

    /// <summary>Succeeds only if <paramref name="text"/> encodes exactly as many bytes as <paramref name="bytes"/> holds.</summary>
    public static bool TryDecodeExactly(ReadOnlySpan<char> text, Span<byte> bytes)
    {
        if (text.Length != EncodedLength(bytes.Length))
        {
            return false;
        }

        var digits = Digits;
        int pending = 0, pendingBits = 0, written = 0;
        foreach (var letter in text)
        {
            var digit = letter < digits.Length ? digits[letter] : -1;
            if (digit < 0)
            {
                return false;
            }

            pending = pending << 5 | digit;
            pendingBits += 5;
            if (pendingBits >= 8)
            {
                pendingBits -= 8;
                bytes[written++] = (byte)(pending >> pendingBits);
            }
        }

        return (pending & ((1 << pendingBits) - 1)) == 0;
    }
}
