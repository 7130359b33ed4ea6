using System.Security.Cryptography;

namespace Tahoe.Benchmarks.Transfers;

/// <summary>Twelve processes on loopback; with TAHOE_PEER set, Python Tahoe's twelve afterwards.</summary>
public class GridBenchmark
{
    private const int LargeFile = 128 << 20;
    private const int SmallFile = 4096;
    private const int SmallFiles = 64;
    private const int Rounds = 3;

    private static readonly (string Name, string Unit)[] Rows =
        [("upload, 128 MiB", "MB/s"), ("download, 128 MiB", "MB/s"), ("4 KiB uploads, 8 at once", "files/s"), ("4 KiB downloads, 8 at once", "files/s")];

    [Fact]
    public async Task Transfers()
    {
        var ours = await MeasureAsync(TahoeProgram.Ours);
        var theirs = string.IsNullOrEmpty(Environment.GetEnvironmentVariable("TAHOE_PEER")) ? null : await MeasureAsync(TahoeProgram.Peer);
        Figures.Heading($"A 3-of-10 grid under {Path.GetTempPath()}, median of {Rounds} rounds after one to warm up");
        foreach (var (row, (name, unit)) in Rows.Index())
        {
            Figures.Print(name, ours[row], unit, theirs is null ? null : ("Python Tahoe", theirs[row]));
        }

        Figures.Print("upload, as shares", ours[0] * 10 / 3, "MB/s", ("write and fsync", PlainWrites(1, LargeFile * 10L / 3) * LargeFile * 10 / 3e6));
        Figures.Print("4 KiB uploads, as shares", ours[2] * 10, "files/s", ("write and fsync", PlainWrites(10 * SmallFiles, SmallFile / 3)));
    }

    private static double PlainWrites(int count, long size) => Figures.Median(Enumerable.Range(0, Rounds).Select(_ => PlainFiles.WrittenPerSecond(count, size)));

    private static async Task<double[]> MeasureAsync(TahoeProgram program)
    {
        await using var grid = new TestGrid();
        var introducer = await grid.StartIntroducerAsync(program);
        await grid.StartServersAsync(10, introducer, program);
        var client = await grid.CreateClientAsync(introducer, program, needed: 3, happy: 7, total: 10);
        await (await client.StartAsync()).ConnectedAsync(10);
        var rounds = new List<double[]>();
        for (var round = 0; round <= Rounds; round++)
        {
            var (large, small) = (await StoreAndFetchAsync(client, 1, LargeFile), await StoreAndFetchAsync(client, SmallFiles, SmallFile));
            rounds.Add([LargeFile / 1e6 / large.Up, LargeFile / 1e6 / large.Down, SmallFiles / small.Up, SmallFiles / small.Down]);
        }

        return [.. Enumerable.Range(0, Rows.Length).Select(row => Figures.Median(rounds.Skip(1).Select(round => round[row])))];
    }

    private static async Task<(double Up, double Down)> StoreAndFetchAsync(TestNode client, int count, int size)
    {
        byte[][] files = [.. Enumerable.Range(0, count).Select(_ => RandomNumberGenerator.GetBytes(size))];
        var (up, caps) = await Figures.TimeAsync(() => EightAtOnceAsync(files, file => client.PutAsync(file)));
        var (down, fetched) = await Figures.TimeAsync(() => EightAtOnceAsync(caps, client.GetAsync));
        Assert.All(files.Zip(fetched), pair => Assert.True(pair.First.AsSpan().SequenceEqual(pair.Second)));
        return (up, down);
    }

    private static async Task<TResult[]> EightAtOnceAsync<TInput, TResult>(TInput[] inputs, Func<TInput, Task<TResult>> work)
    {
        var results = new TResult[inputs.Length];
        await Parallel.ForAsync(0, inputs.Length, new ParallelOptions { MaxDegreeOfParallelism = 8 }, async (position, _) => results[position] = await work(inputs[position]));
        return results;
    }
}
