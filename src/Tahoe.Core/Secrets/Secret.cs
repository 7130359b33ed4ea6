using System.Security.Cryptography;

namespace Tahoe.Core.Secrets;

/// <summary>Bytes that carry authority. They compare in constant time and never print.</summary>
public sealed class Secret(ReadOnlySpan<byte> bytes) : IEquatable<Secret>
{
    private readonly byte[] bytes = bytes.ToArray();

    public ReadOnlySpan<byte> Bytes => bytes;

    public static Secret Random(int length = 32) => new(RandomNumberGenerator.GetBytes(length));

    public static bool operator ==(Secret? left, Secret? right) => left?.Equals(right) ?? right is null;

    public static bool operator !=(Secret? left, Secret? right) => !(left == right);

    public bool Equals(Secret? other) => other is not null && CryptographicOperations.FixedTimeEquals(bytes, other.bytes);

    public override bool Equals(object? obj) => Equals(obj as Secret);

    public override int GetHashCode()
    {
        // HashCode is seeded per process, so a table's timing says nothing useful about the bytes.
        var hash = new HashCode();
        hash.AddBytes(bytes);
        return hash.ToHashCode();
    }

    public override string ToString() => "(secret)";
}
