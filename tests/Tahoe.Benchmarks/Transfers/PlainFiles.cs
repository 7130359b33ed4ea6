using System.Diagnostics;
using System.Security.Cryptography;

namespace Tahoe.Benchmarks.Transfers;

/// <summary>What the disk under the grid does on its own.</summary>
internal static class PlainFiles
{
    /// <summary>Writes and flushes files one after another.</summary>
    public static double WrittenPerSecond(int count, long size)
    {
        var (directory, piece) = (Directory.CreateTempSubdirectory("tahoe-plain-"), RandomNumberGenerator.GetBytes(1 << 20));
        var started = Stopwatch.GetTimestamp();
        for (var number = 0; number < count; number++)
        {
            using var file = File.OpenHandle(Path.Join(directory.FullName, $"{number}"), FileMode.CreateNew, FileAccess.Write);
            for (long offset = 0; offset < size; offset += piece.Length)
            {
                RandomAccess.Write(file, piece.AsSpan(0, (int)Math.Min(piece.Length, size - offset)), offset);
            }

            RandomAccess.FlushToDisk(file);
        }

        var rate = count / Stopwatch.GetElapsedTime(started).TotalSeconds;
        directory.Delete(recursive: true);
        return rate;
    }
}
