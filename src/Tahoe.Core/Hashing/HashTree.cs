using System.Globalization;
using System.Numerics;

namespace Tahoe.Core.Hashing;

/// <summary>A Merkle tree, padded to a power of two. Nodes are numbered row by row: the root is 0, and node n has children 2n+1 and 2n+2.</summary>
public sealed class HashTree
{
    private readonly Hash[] nodes;

    public HashTree(ReadOnlySpan<Hash> leaves)
    {
        nodes = new Hash[NodeCount(leaves.Length)];
        var builder = new HashTreeBuilder(leaves.Length, (node, hash) => nodes[node] = hash);
        foreach (var leaf in leaves)
        {
            builder.Add(leaf);
        }
    }

    public Hash Root => nodes[0];

    public ReadOnlySpan<Hash> Nodes => nodes;

    /// <summary>The number of rows below the root.</summary>
    public static int Depth(long leafCount) => BitOperations.Log2(BitOperations.RoundUpToPowerOf2((ulong)Math.Max(leafCount, 1)));

    public static long NodeCount(long leafCount) => FirstNodeOfRow(Depth(leafCount) + 1);

    public static long FirstNodeOfRow(int row) => (1L << row) - 1;

    public static Hash Parent(in Hash left, in Hash right) => TaggedHasher.OfPair("Merkle tree internal node"u8, left.Bytes, right.Bytes);

    /// <summary>The hash above a whole run of neighbours, whose count is a power of two.</summary>
    public static Hash RootOf(ReadOnlySpan<Hash> row) =>
        row.Length == 1 ? row[0] : Parent(RootOf(row[..(row.Length / 2)]), RootOf(row[(row.Length / 2)..]));

    /// <summary>The root that a leaf and the siblings on its way up lead to, or null if one of them is missing.</summary>
    public static Hash? RootFromProof(int leafCount, int leaf, Hash leafHash, IReadOnlyDictionary<int, Hash> proof)
    {
        var hash = leafHash;
        for (var node = LeafNode(leafCount, leaf); node > 0; node = (node - 1) / 2)
        {
            if (!proof.TryGetValue(Sibling(node), out var sibling))
            {
                return null;
            }

            hash = node % 2 == 1 ? Parent(hash, sibling) : Parent(sibling, hash);
        }

        return hash;
    }

    public static int LeafNode(int leafCount, int leaf) => (int)FirstNodeOfRow(Depth(leafCount)) + leaf;

    /// <summary>The siblings on the way from a leaf to the root, by node number.</summary>
    public Dictionary<int, Hash> Proof(int leaf)
    {
        var proof = new Dictionary<int, Hash>();
        for (var node = nodes.Length / 2 + leaf; node > 0; node = (node - 1) / 2)
        {
            proof[Sibling(node)] = nodes[Sibling(node)];
        }

        return proof;
    }

    internal static Hash Padding(long leaf)
    {
        Span<byte> digits = stackalloc byte[20];
        leaf.TryFormat(digits, out var length, provider: CultureInfo.InvariantCulture);
        return TaggedHasher.Of("Merkle tree empty leaf"u8, digits[..length]);
    }

    private static int Sibling(int node) => node % 2 == 1 ? node + 1 : node - 1;
}
