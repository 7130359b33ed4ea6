using Tahoe.Client.Tests.Harness;
using Tahoe.Core.Caps;
using static Tahoe.Client.Tests.Harness.TestGrid;

namespace Tahoe.Client.Tests.Mutable;

public sealed class MutableFileTests
{
    private const int Segment = 128 * 1024;

    [Theory]
    [InlineData(MutableFormat.Sdmf, 1, 1)]
    [InlineData(MutableFormat.Sdmf, 3, 5)]
    [InlineData(MutableFormat.Mdmf, 1, 1)]
    [InlineData(MutableFormat.Mdmf, 3, 5)]
    public async Task Contents_grow_and_shrink_under_one_cap(MutableFormat format, int needed, int total)
    {
        await using var grid = await StartAsync(3);
        var cap = await grid.CreateAsync(format, [], needed, total);
        Assert.Empty(await grid.ReadAsync(cap));
        foreach (var (position, size) in new[] { 1, Segment, Segment + 1, 2_500_000, 100, 0 }.Index())
        {
            var written = await grid.Client().OverwriteAsync(cap, Sample.Bytes(size));

            Assert.Equal(((ulong)position + 2, size, needed, total), (written.Version.Sequence, written.Version.Size, written.Version.Needed, written.Shares));
            Assert.Equal(written.Version, await grid.Client().Mutable.GetVersionAsync(cap.Verifier, Cancellation));
            Assert.Equal(Sample.Bytes(size), await grid.ReadAsync(cap.ReadOnly));
        }
    }

    [Theory]
    [InlineData(MutableFormat.Sdmf)]
    [InlineData(MutableFormat.Mdmf)]
    public async Task Ranges_stop_at_the_end(MutableFormat format)
    {
        await using var grid = await StartAsync(2);
        var content = Sample.Bytes(3 * Segment + 5);
        var cap = await grid.CreateAsync(format, content);
        foreach (var (offset, length) in new[] { (0, 1), (Segment - 1, 2), (Segment, Segment), (17, int.MaxValue), (content.Length, 1), (content.Length + 9, 1), (5, 0) })
        {
            Assert.Equal(content.Skip(offset).Take(length).ToArray(), await grid.DownloadAsync(cap.ReadOnly, offset, length));
        }
    }

    [Theory]
    [InlineData(MutableFormat.Sdmf)]
    [InlineData(MutableFormat.Mdmf)]
    public async Task Updates_change_only_their_range(MutableFormat format)
    {
        await using var grid = await StartAsync(2);
        byte[] expected = [];
        var cap = await grid.CreateAsync(format, expected);
        var updates = new[] { (0, 10), (10, 2 * Segment - 10), (2 * Segment, 1), (Segment - 2, 7), (0, Segment), (5, 0), (2 * Segment - 1, 3 * Segment), (4 * Segment, 9), (1, 9 * Segment) };
        foreach (var (offset, length) in updates)
        {
            var patch = Sample.Bytes(offset + length + 1)[^(length + 1)..^1].Reverse().ToArray();
            await grid.Client().Mutable.UpdateAsync(cap, offset, new MemoryStream(patch), Cancellation);

            expected = [.. expected[..offset], .. patch, .. expected.Skip(offset + length)];
            Assert.Equal(expected, await grid.ReadAsync(cap));
        }

        await Assert.ThrowsAsync<InvalidChangeException>(() => grid.Client().Mutable.UpdateAsync(cap, expected.Length + 1, new MemoryStream([1]), Cancellation));
    }

    [Fact]
    public async Task Changes_through_one_client_take_turns()
    {
        await using var grid = await StartAsync(4);
        var (cap, client) = (await grid.CreateAsync(MutableFormat.Sdmf, []), grid.Client());

        var writes = await Task.WhenAll(Enumerable.Range(0, 12).Select(item => Task.Run(() => client.AppendAsync(cap, (byte)item))));

        Assert.Equal(Enumerable.Range(0, 12), (await grid.ReadAsync(cap)).Select(item => (int)item).Order());
        Assert.Equal(13ul, writes.Max(write => write.Version.Sequence));
    }
}
