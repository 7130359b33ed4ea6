using System.Diagnostics;

namespace Tahoe.Benchmarks;

/// <summary>Measures and prints. A benchmark checks its results, but never fails for being slow.</summary>
internal static class Figures
{
    public static void Heading(string text) => Console.WriteLine($"\n{text}");

    public static void Print(string name, double value, string unit, (string Name, double Value)? baseline = null) =>
        Console.WriteLine($"  {name,-44}{value,10:N1} {unit,-8}" + (baseline is var (other, theirs) ? $"{other} {theirs,8:N1}  ratio {value / theirs,6:N2}" : ""));

    public static double Median(IEnumerable<double> values)
    {
        double[] sorted = [.. values.Order()];
        return sorted[sorted.Length / 2];
    }

    public static double PeakMegabytes(TestNode node)
    {
        using var process = Process.GetProcessById(node.Process.Id);
        return process.PeakWorkingSet64 / 1e6;
    }

    public static async Task<(double Seconds, T Result)> TimeAsync<T>(Func<Task<T>> work)
    {
        var started = Stopwatch.GetTimestamp();
        var result = await work();
        return (Stopwatch.GetElapsedTime(started).TotalSeconds, result);
    }

    /// <summary>The median of five runs of 0.3 s each.</summary>
    public static double CallsPerSecond(Action work) => Median(Enumerable.Range(0, 5).Select(_ =>
    {
        var (started, calls) = (Stopwatch.GetTimestamp(), 0);
        for (; Stopwatch.GetElapsedTime(started).TotalSeconds < 0.3; calls++)
        {
            work();
        }

        return calls / Stopwatch.GetElapsedTime(started).TotalSeconds;
    }));
}
