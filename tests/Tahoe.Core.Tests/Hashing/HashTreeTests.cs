using System.Security.Cryptography;
using System.Text;
using Tahoe.Core.Hashing;

namespace Tahoe.Core.Tests.Hashing;

public class HashTreeTests
{
    [Fact]
    public void A_tagged_hash_is_double_SHA256_over_netstrings()
    {
        using var streamed = new TaggedHasher("tag"u8);
        streamed.Append("hel"u8);
        streamed.Append("lo"u8);
        Assert.Equal(Double("3:tag,hello"u8), streamed.Finish());
        Assert.Equal(Double("3:tag,hello"u8), TaggedHasher.Of("tag"u8, "hello"u8));
        Assert.Equal(Double("3:tag,1:a,2:bc,"u8), TaggedHasher.OfPair("tag"u8, "a"u8, "bc"u8));
    }

    [Fact]
    public void Short_tags_and_data_hash_the_same_at_every_length()
    {
        var bytes = Sample.Bytes(140);
        foreach (var (tag, data) in from tag in Enumerable.Range(0, 140) from data in Enumerable.Range(0, 140) select (bytes[..tag], bytes[^data..]))
        {
            Assert.Equal(Double([.. System.Text.Encoding.ASCII.GetBytes($"{tag.Length}:"), .. tag, (byte)',', .. data]), TaggedHasher.Of(tag, data));
        }
    }

    [Fact]
    public void Hashing_many_at_once_gives_the_same_for_every_count_and_padding()
    {
        var bytes = Sample.Bytes(5000);
        for (var length = 4090; length < 4240; length++)
        {
            var tag = bytes.AsSpan(0, length % 67).ToArray();
            ReadOnlyMemory<byte>[] inputs = [.. Enumerable.Range(0, 6 + length % 31).Select(lane => bytes.AsMemory(lane, lane < 25 ? length : 4100))];
            Assert.Equal(inputs.Select(input => TaggedHasher.Of(tag, input.Span)), TaggedHasher.OfEach(tag, inputs));
        }
    }

    [Fact]
    public void A_tree_is_padded_with_numbered_leaves_and_stored_row_by_row()
    {
        var leaves = Leaves(3);
        var padding = Double("22:Merkle tree empty leaf,3"u8);
        var (left, right) = (HashTree.Parent(leaves[0], leaves[1]), HashTree.Parent(leaves[2], padding));
        Assert.Equal([HashTree.Parent(left, right), left, right, .. leaves, padding], new HashTree(leaves).Nodes.ToArray());
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(10)]
    [InlineData(256)]
    public void A_proof_leads_to_the_root_only_from_its_own_leaf(int count)
    {
        var leaves = Leaves(count);
        var tree = new HashTree(leaves);
        for (var leaf = 0; leaf < count; leaf++)
        {
            Assert.True(ShareProof.TryParse(ShareProof.Pack(tree.Proof(leaf)), out var proof));
            Assert.Equal(tree.Root, HashTree.RootFromProof(count, leaf, leaves[leaf], proof));
            Assert.NotEqual(tree.Root, HashTree.RootFromProof(count, leaf, default, proof));
        }
    }

    [Fact]
    public void A_proof_with_a_gap_leads_nowhere()
    {
        var leaves = Leaves(5);
        var proof = new HashTree(leaves).Proof(4);
        proof.Remove(1);
        Assert.Null(HashTree.RootFromProof(5, 4, leaves[4], proof));
    }

    private static Hash Double(ReadOnlySpan<byte> input) => new(SHA256.HashData(SHA256.HashData(input)));

    private static Hash[] Leaves(int count) => [.. Enumerable.Range(0, count).Select(leaf => Double(Encoding.ASCII.GetBytes($"{leaf}")))];
}
