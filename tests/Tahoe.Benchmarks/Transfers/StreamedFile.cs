using System.Net;
using System.Security.Cryptography;

namespace Tahoe.Benchmarks.Transfers;

/// <summary>A file of any size that is sent and compared without being held. Its random pattern fits no segment evenly.</summary>
internal sealed class StreamedFile(long size) : HttpContent
{
    private static readonly HttpClient Http = new(new SocketsHttpHandler { UseProxy = false }) { Timeout = Timeout.InfiniteTimeSpan };

    private readonly byte[] pattern = RandomNumberGenerator.GetBytes(1_000_003);

    /// <returns>The file's cap, and the rates in MB/s.</returns>
    public static async Task<(string Cap, double Up, double Down)> StoreAndFetchAsync(TestNode gateway, long size)
    {
        using var file = new StreamedFile(size);
        var (up, cap) = await Figures.TimeAsync(async () =>
            await (await Http.PutAsync(new Uri(gateway.WebAddress, "/uri"), file, Wait.Cancellation)).EnsureSuccessStatusCode().Content.ReadAsStringAsync(Wait.Cancellation));
        var (down, same) = await Figures.TimeAsync(async () => await file.MatchesAsync(await Http.GetStreamAsync(new Uri(gateway.WebAddress, $"/uri/{cap}"), Wait.Cancellation)));
        Assert.True(same);
        return (cap, size / 1e6 / up, size / 1e6 / down);
    }

    protected override async Task SerializeToStreamAsync(Stream stream, TransportContext? context)
    {
        for (var left = size; left > 0; left -= pattern.Length)
        {
            await stream.WriteAsync(pattern.AsMemory(0, (int)Math.Min(left, pattern.Length)));
        }
    }

    protected override bool TryComputeLength(out long length)
    {
        length = size;
        return true;
    }

    private async Task<bool> MatchesAsync(Stream fetched)
    {
        await using var owned = fetched;
        var (buffer, total) = (new byte[pattern.Length], 0L);
        for (int count; (count = await fetched.ReadAtLeastAsync(buffer, buffer.Length, throwOnEndOfStream: false)) > 0; total += count)
        {
            if (!buffer.AsSpan(0, count).SequenceEqual(pattern.AsSpan(0, count)))
            {
                return false;
            }
        }

        return total == size;
    }
}
