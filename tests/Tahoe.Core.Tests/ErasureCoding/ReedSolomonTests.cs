using System.Security.Cryptography;
using CsCheck;
using Tahoe.Core.ErasureCoding;

namespace Tahoe.Core.Tests.ErasureCoding;

public class ReedSolomonTests
{
    private const int Rounds = 100;

    private static readonly Gen<(int Needed, int Total, int Length)> Shapes =
        Gen.OneOf(Gen.Int[1, 12], Gen.Int[1, 256]).SelectMany(total => Gen.Select(Gen.Int[1, total], Gen.Const(total), Gen.Int[0, total > 12 ? 200 : 9000]));

    [Fact]
    public void Every_k_gives_the_blocks_that_zfec_gives()
    {
        using var digest = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        for (var needed = 1; needed <= 256; needed++)
        {
            Array.ForEach(Encode(new(needed, 256), Sample.Bytes(needed * 3)), digest.AppendData);
        }

        // From zfec 1.5.2, for the same input.
        Assert.Equal("bb6892d602a8f32a12b25b2c7344777c330b9d49674d5463bedccb3fd55648ff", Convert.ToHexStringLower(digest.GetHashAndReset()));
    }

    [Fact]
    public void A_block_does_not_depend_on_how_many_are_made() =>
        Shapes.ForMany(shape => Assert.Equal(
            Encode(new(shape.Needed, 256), Sample.Bytes(shape.Needed))[..shape.Total], Encode(new(shape.Needed, shape.Total), Sample.Bytes(shape.Needed))), Rounds);

    [Fact]
    public void Every_vector_width_equals_the_scalar_reference() => Shapes.ForMany(shape =>
    {
        var (needed, total, length) = shape;
        var segment = Sample.Bytes(needed * length);
        var reference = Encode(new(needed, total, InstructionSet.Scalar), segment);
        Assert.All(BlockMixer.Supported.Skip(1), set => Assert.Equal(reference, Encode(new(needed, total, set), segment)));
    }, Rounds);

    [Fact]
    public void Any_k_blocks_in_any_order_rebuild_the_segment() => Gen.Select(Shapes, Gen.Int).ForMany((shape, seed) =>
    {
        var segment = Sample.Bytes(shape.Needed * shape.Length);
        var blocks = Encode(new(shape.Needed, shape.Total), segment).Index().ToArray();
        new Random(seed).Shuffle(blocks);
        foreach (var set in BlockMixer.Supported)
        {
            var decoded = RandomNumberGenerator.GetBytes(segment.Length);
            new ReedSolomon(shape.Needed, shape.Total, set).Decode(
                blocks.Take(shape.Needed).ToDictionary(block => block.Index, block => (ReadOnlyMemory<byte>)block.Item), decoded);
            Assert.Equal(segment, decoded);
        }
    }, Rounds);

    [Theory]
    [InlineData(0, 1)]
    [InlineData(4, 3)]
    [InlineData(3, 257)]
    public void Impossible_parameters_are_refused(int needed, int total) => Assert.Throws<ArgumentOutOfRangeException>(() => new ReedSolomon(needed, total));

    private static byte[][] Encode(ReedSolomon code, byte[] segment)
    {
        byte[][] blocks = [.. Enumerable.Range(0, code.Total).Select(_ => RandomNumberGenerator.GetBytes(segment.Length / code.Needed))];
        code.Encode(segment, Array.ConvertAll(blocks, block => block.AsMemory()));
        return blocks;
    }
}
