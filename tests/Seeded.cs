using System.Globalization;
using System.Text;
using CsCheck;
using Xunit.Sdk;

namespace Tahoe.Tests;

/// <summary>Runs the same random cases every time, or those of TAHOE_SOAK_SEED. CsCheck's own seed fixes only its first case.</summary>
internal static class Seeded
{
    private const int MostBytesAllocated = 4 << 20;

    private static readonly uint Seed = uint.TryParse(Environment.GetEnvironmentVariable("TAHOE_SOAK_SEED"), CultureInfo.InvariantCulture, out var given) ? given : 1;

    // Extreme numbers, in binary and in text, and what has a meaning in some syntax.
    private static readonly byte[][] Splinters =
    [
        [0], [0xff], [0x7f, 0xff, 0xff, 0xff], [0x80, 0, 0, 0], [0x7f, .. Enumerable.Repeat((byte)0xff, 7)], [.. Enumerable.Repeat((byte)0xff, 8)], new byte[8],
        .. @"0 -1 2147483647 9223372036854775807 99999999999999999999999999999 : , = / % %(a)s [ ] { } "" ' \ \ud800 # & * <<: !! é".Split(' ').Select(Encoding.UTF8.GetBytes),
        "\n"u8.ToArray(), "\n  "u8.ToArray(), " "u8.ToArray(),
    ];

    private static readonly Gen<(int How, int Where, int Length, byte[] Bytes)[]> Edits = Gen.Select(
        Gen.Int[0, 11], Gen.Int[0, 1 << 20], Gen.Int[1, 12], Gen.OneOf(Gen.Byte.Array[1], Gen.OneOf<byte[]>(Splinters))).Array[1, 3];

    public static void ForMany<T>(this Gen<T> cases, Action<T> check, int rounds = 1000)
    {
        var random = new PCG(1, Seed);
        for (var round = 0; round < rounds; round++)
        {
            var value = cases.Generate(random, null, out _);
            try
            {
                check(value);
            }
            catch (Exception error)
            {
                throw new XunitException($"Case {round} of seed {Seed} fails: {Check.Print(value)}", error);
            }
        }
    }

    public static void ForMany<T1, T2>(this Gen<(T1, T2)> cases, Action<T1, T2> check, int rounds = 1000) => cases.ForMany(pair => check(pair.Item1, pair.Item2), rounds);

    /// <summary>Requires that a parser takes or refuses damaged copies of a good input, without another exception and in modest memory.</summary>
    /// <param name="accepts">It checks whatever it takes.</param>
    public static void Mutate(byte[] sample, Func<byte[], bool> accepts, int rounds = 2000)
    {
        Assert.True(accepts(sample), "The sample itself is refused.");
        var refused = 0;
        Edits.Select(edits => Convert.ToHexString(edits.Aggregate(sample, Apply))).ForMany(
            hex =>
            {
                var before = GC.GetAllocatedBytesForCurrentThread();
                refused += accepts(Convert.FromHexString(hex)) ? 0 : 1;
                Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, MostBytesAllocated);
            },
            rounds);
        Assert.True(refused > 0, "Nothing was refused.");
    }

    public static void Mutate(string sample, Func<string, bool> accepts, int rounds = 2000) =>
        Mutate(Encoding.UTF8.GetBytes(sample), bytes => accepts(Encoding.UTF8.GetString(bytes)), rounds);

    /// <summary>For a parser that refuses by throwing.</summary>
    public static bool Survives<TRefusal>(Action parse)
        where TRefusal : Exception
    {
        try
        {
            parse();
            return true;
        }
        catch (TRefusal)
        {
            return false;
        }
    }

    private static byte[] Apply(byte[] input, (int How, int Where, int Length, byte[] Bytes) edit)
    {
        var at = edit.Where % (input.Length + 1);
        int Past(int count) => Math.Min(at + count, input.Length);
        return edit.How switch
        {
            0 => input[..at],
            1 => [.. input[..at], .. input[Past(edit.Length)..]],
            2 => [.. input[..Past(edit.Length)], .. input[at..]],
            3 or 4 => [.. input[..at], .. edit.Bytes, .. input[at..]],
            5 or 6 => [.. input[..at], .. input[at..Past(1)].Select(value => (byte)(value ^ (1 << (edit.Length % 8)))), .. input[Past(1)..]],
            _ => [.. input[..at], .. edit.Bytes, .. input[Past(edit.Bytes.Length)..]],
        };
    }
}
