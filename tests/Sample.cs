using System.Buffers.Binary;
using System.Security.Cryptography;

namespace Tahoe.Tests;

internal static class Sample
{
    /// <summary>SHA-256 of 0, 1, 2 and so on as big-endian 32-bit numbers: bytes that any other program can make too.</summary>
    public static byte[] Bytes(int length)
    {
        var bytes = new byte[length + 32];
        Span<byte> counter = stackalloc byte[4];
        for (var offset = 0; offset < length; offset += 32)
        {
            BinaryPrimitives.WriteInt32BigEndian(counter, offset / 32);
            SHA256.HashData(counter, bytes.AsSpan(offset));
        }

        return bytes[..length];
    }
}
