using System.Globalization;
using Tahoe.Core.ErasureCoding;

namespace Tahoe.Benchmarks.ErasureCoding;

public class ErasureCodingBenchmark
{
    private const int Needed = 3, Total = 10, BlockLength = 349_526;
    private const double SegmentMegabytes = Needed * BlockLength / 1e6;

    [Fact]
    public async Task Three_of_ten()
    {
        var (code, segment, decoded) = (new ReedSolomon(Needed, Total), Sample.Bytes(Needed * BlockLength), new byte[Needed * BlockLength]);
        byte[][] blocks = [.. Enumerable.Range(0, Total).Select(_ => GC.AllocateArray<byte>(BlockLength, pinned: true))];
        var targets = Array.ConvertAll(blocks, block => block.AsMemory());
        var parityOnly = Enumerable.Range(Total - Needed, Needed).ToDictionary(number => number, number => (ReadOnlyMemory<byte>)blocks[number]);

        var encode = SegmentMegabytes * Figures.CallsPerSecond(() => code.Encode(segment, targets));
        var decode = SegmentMegabytes * Figures.CallsPerSecond(() => code.Decode(parityOnly, decoded));
        Assert.Equal(segment, decoded);

        Figures.Heading("Erasure coding, 3-of-10, 1 MiB segments, one core");
        Figures.Print("decode from parity alone", decode, "MB/s");
        Figures.Print("encode", encode, "MB/s", await ZfecAsync() is { } zfec ? ("zfec", SegmentMegabytes * zfec) : null);
        if (IsaL.IsInstalled)
        {
            // ISA-L leaves the data blocks where they are, so this does too.
            Memory<byte>[] inPlace = [.. Enumerable.Range(0, Needed).Select(number => segment.AsMemory(number * BlockLength, BlockLength)), .. targets[Needed..]];
            var parity = SegmentMegabytes * Figures.CallsPerSecond(() => code.Encode(segment, inPlace));
            Figures.Print("encode, parity only", parity, "MB/s", ("ISA-L", SegmentMegabytes * Figures.CallsPerSecond(IsaL.Encoder(blocks, Needed))));
        }
    }

    private static async Task<double?> ZfecAsync()
    {
        var script = Path.Join(AppContext.BaseDirectory, "ErasureCoding", "zfec_rate.py");
        var result = await new TahoeProgram("/usr/bin/python3").RunAsync([script, $"{Needed}", $"{Total}", $"{BlockLength}"]);
        if (result.ExitCode != 0)
        {
            Console.WriteLine("  Install Debian's python3-zfec to compare with it.");
            return null;
        }

        return double.Parse(result.Output, CultureInfo.InvariantCulture);
    }
}
