using Tahoe.Core.Ciphers;
using Tahoe.Core.Immutable;
using Tahoe.Core.Secrets;

namespace Tahoe.Benchmarks.Transfers;

public class HashingBenchmark
{
    [Fact]
    public void Blocks_and_ciphertext()
    {
        const int BlockLength = 349_526, Count = 16;
        var (bytes, key) = (Sample.Bytes(Count * BlockLength), Secret.Random(AesCtr.KeyLength));
        ReadOnlyMemory<byte>[] blocks = [.. bytes.Chunk(BlockLength)];
        Assert.Equal(Array.ConvertAll(blocks, block => ChkHashes.Block(block.Span)), ChkHashes.Blocks(blocks));

        Figures.Heading("Hashing and encryption, one core");
        Figures.Print("16 blocks hashed together", Rate(() => ChkHashes.Blocks(blocks)), "MB/s", ("one by one", Rate(() => Array.ForEach(blocks, block => ChkHashes.Block(block.Span)))));
        Figures.Print("AES-CTR", Rate(() => AesCtr.Transform(key, 0, bytes)), "MB/s");

        double Rate(Action work) => bytes.Length / 1e6 * Figures.CallsPerSecond(work);
    }
}
