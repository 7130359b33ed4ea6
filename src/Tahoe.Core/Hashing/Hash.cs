using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using Tahoe.Core.Text;

namespace Tahoe.Core.Hashing;

/// <summary>A 32-byte digest. Comparing two takes variable time, so secrets do not stay in this type.</summary>
public readonly struct Hash : IEquatable<Hash>
{
    public const int Length = 32;

    private readonly Digest digest;

    public Hash(ReadOnlySpan<byte> bytes)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(bytes.Length, Length);
        bytes.CopyTo(digest);
    }

    [UnscopedRef]
    public ReadOnlySpan<byte> Bytes => digest;

    public static bool operator ==(Hash left, Hash right) => left.Equals(right);

    public static bool operator !=(Hash left, Hash right) => !left.Equals(right);

    public bool Equals(Hash other) => Bytes.SequenceEqual(other.Bytes);

    public override bool Equals(object? obj) => obj is Hash other && Equals(other);

    public override int GetHashCode()
    {
        var code = new HashCode();
        code.AddBytes(Bytes);
        return code.ToHashCode();
    }

    public override string ToString() => Base32.Encode(Bytes);

    [InlineArray(Length)]
    private struct Digest
    {
        private byte first;
    }
}
