using System.Buffers.Binary;
using System.Diagnostics.CodeAnalysis;

namespace Tahoe.Core.Hashing;

/// <summary>Nodes of the tree over a file's shares as a share stores them: each a 2-byte node number and a hash.</summary>
public static class ShareProof
{
    internal const int EntryLength = sizeof(ushort) + Hash.Length;

    /// <summary>The whole tree over 256 shares.</summary>
    public const int MaxLength = 511 * EntryLength;

    /// <summary>An immutable share holds its own leaf and one sibling per row.</summary>
    public static int LengthFor(int total) => (HashTree.Depth(total) + 1) * EntryLength;

    /// <summary>In order of node number. Readers take any order, and Python Tahoe's varies with N.</summary>
    public static byte[] Pack(IReadOnlyDictionary<int, Hash> nodes)
    {
        var packed = new byte[nodes.Count * EntryLength];
        var rest = packed.AsSpan();
        foreach (var node in nodes.Keys.Order())
        {
            var hash = nodes[node];
            BinaryPrimitives.WriteUInt16BigEndian(rest, checked((ushort)node));
            hash.Bytes.CopyTo(rest[sizeof(ushort)..]);
            rest = rest[EntryLength..];
        }

        return packed;
    }

    public static bool TryParse(ReadOnlySpan<byte> packed, [NotNullWhen(true)] out Dictionary<int, Hash>? nodes)
    {
        nodes = packed.Length % EntryLength == 0 && packed.Length <= MaxLength ? [] : null;
        for (; nodes is not null && !packed.IsEmpty; packed = packed[EntryLength..])
        {
            nodes[BinaryPrimitives.ReadUInt16BigEndian(packed)] = new(packed[sizeof(ushort)..EntryLength]);
        }

        return nodes is not null;
    }
}
