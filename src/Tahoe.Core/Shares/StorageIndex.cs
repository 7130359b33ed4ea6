using System.Buffers.Binary;
using Tahoe.Core.Text;

namespace Tahoe.Core.Shares;

/// <summary>The 16 bytes under which servers keep a file's shares.</summary>
public readonly record struct StorageIndex(UInt128 Value)
{
    public const int Length = 16;

    public static StorageIndex FromBytes(ReadOnlySpan<byte> bytes) =>
        bytes.Length == Length
            ? new(BinaryPrimitives.ReadUInt128BigEndian(bytes))
            : throw new ArgumentException("A storage index is 16 bytes.", nameof(bytes));

    public static StorageIndex Parse(ReadOnlySpan<char> text) =>
        TryParse(text, out var index)
            ? index
            // The input is left out of the message because it may be a cap pasted by mistake.
            : throw new FormatException("A storage index is 26 lowercase base32 characters.");

    public static bool TryParse(ReadOnlySpan<char> text, out StorageIndex index)
    {
        Span<byte> bytes = stackalloc byte[Length];
        var valid = Base32.TryDecodeExactly(text, bytes);
        index = valid ? FromBytes(bytes) : default;
        return valid;
    }

    public byte[] ToBytes()
    {
        var bytes = new byte[Length];
        BinaryPrimitives.WriteUInt128BigEndian(bytes, Value);
        return bytes;
    }

    public override string ToString() => Base32.Encode(ToBytes());
}
