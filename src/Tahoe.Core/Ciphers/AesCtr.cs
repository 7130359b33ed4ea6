using System.Buffers;
using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using Tahoe.Core.Secrets;

namespace Tahoe.Core.Ciphers;

/// <summary>AES in counter mode, counting from zero. The same call encrypts and decrypts.</summary>
/// <remarks>Counters go to the cipher a thousand at a time, so that the processor's AES units overlap their rounds.</remarks>
public static class AesCtr
{
    public const int KeyLength = 16;

    private const int BlockLength = 16;
    private const int RunLength = 16 * 1024;

    /// <summary>Transforms, in place, the bytes that lie at <paramref name="offset"/> of the stream.</summary>
    public static void Transform(Secret key, long offset, Span<byte> data)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(offset);
        using var aes = Aes.Create();
        (aes.Mode, aes.Padding) = (CipherMode.ECB, PaddingMode.None);
        using var blocks = aes.CreateEncryptor(key.Bytes.ToArray(), null);
        var scratch = ArrayPool<byte>.Shared.Rent(2 * RunLength);
        while (!data.IsEmpty)
        {
            var skip = (int)(offset % BlockLength);
            var count = Math.Min(data.Length, RunLength - skip);
            var run = (skip + count + BlockLength - 1) / BlockLength * BlockLength;
            WriteCounters(offset / BlockLength, scratch.AsSpan(0, run));
            blocks.TransformBlock(scratch, 0, run, scratch, RunLength);
            Xor(data[..count], scratch.AsSpan(RunLength + skip, count));
            data = data[count..];
            offset += count;
        }

        ArrayPool<byte>.Shared.Return(scratch);
    }

    private static void WriteCounters(long first, Span<byte> target)
    {
        var halves = MemoryMarshal.Cast<byte, long>(target);
        for (var half = 1; half < halves.Length; half += 2, first++)
        {
            halves[half - 1] = 0;
            halves[half] = BitConverter.IsLittleEndian ? BinaryPrimitives.ReverseEndianness(first) : first;
        }
    }

    private static void Xor(Span<byte> data, ReadOnlySpan<byte> keystream)
    {
        var dataVectors = MemoryMarshal.Cast<byte, Vector<byte>>(data);
        var keyVectors = MemoryMarshal.Cast<byte, Vector<byte>>(keystream);
        for (var position = 0; position < dataVectors.Length; position++)
        {
            dataVectors[position] ^= keyVectors[position];
        }

        for (var position = dataVectors.Length * Vector<byte>.Count; position < data.Length; position++)
        {
            data[position] ^= keystream[position];
        }
    }
}
