using System.Buffers;
using System.Buffers.Text;

namespace Tahoe.Core.Text;

/// <summary>Length-prefixed bytes: <c>5:hello,</c>.</summary>
public static class Netstring
{
    /// <summary>Ten digits and the colon.</summary>
    internal const int MaxPrefixLength = 11;

    public static byte[] Encode(ReadOnlySpan<byte> value)
    {
        var output = new ArrayBufferWriter<byte>(value.Length + MaxPrefixLength + 1);
        Write(output, value);
        return output.WrittenSpan.ToArray();
    }

    public static void Write(IBufferWriter<byte> output, ReadOnlySpan<byte> value)
    {
        var target = output.GetSpan(value.Length + MaxPrefixLength + 1);
        var prefixLength = WritePrefix(target, value.Length);
        value.CopyTo(target[prefixLength..]);
        target[prefixLength + value.Length] = (byte)',';
        output.Advance(prefixLength + value.Length + 1);
    }

    /// <summary>Takes one netstring from the front of <paramref name="input"/>, which is left alone on failure.</summary>
    public static bool TryRead(scoped ref ReadOnlySpan<byte> input, out ReadOnlySpan<byte> value)
    {
        value = default;
        if (input.IsEmpty || !char.IsAsciiDigit((char)input[0]) || !Utf8Parser.TryParse(input, out int length, out var digits))
        {
            return false;
        }

        var rest = input[digits..];
        if (rest.Length - 2 < length || rest[0] != ':' || rest[length + 1] != ',')
        {
            return false;
        }

        value = rest.Slice(1, length);
        input = rest[(length + 2)..];
        return true;
    }

    internal static int WritePrefix(Span<byte> target, int length)
    {
        Utf8Formatter.TryFormat(length, target, out var digits);
        target[digits] = (byte)':';
        return digits + 1;
    }
}
