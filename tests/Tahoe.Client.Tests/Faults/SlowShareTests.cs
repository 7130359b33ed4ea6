using Tahoe.Client.Tests.Harness;
using Tahoe.Client.Tests.Simulation;
using Tahoe.Core.Caps;

namespace Tahoe.Client.Tests.Faults;

[Collection(nameof(SimulationTests))]
public class SlowShareTests
{
    private const int Step = 32 * 1024;
    private static readonly byte[] Content = Sample.Bytes(12 << 20);

    [Theory]
    [InlineData(1, false)]
    [InlineData(2, false)]
    [InlineData(1, true)]
    public async Task Shares_that_are_all_slow_but_never_silent_give_way_to_quick_ones(int needed, bool isMutable)
    {
        var (took, _) = await DownloadAsync(needed, isMutable, slowServers: needed);

        // The slow ones alone would take minutes.
        Assert.InRange(took, TimeSpan.FromSeconds(4), TimeSpan.FromSeconds(15));
    }

    [Fact]
    public async Task Where_every_share_is_slow_each_spare_is_tried_only_once()
    {
        var (_, asked) = await DownloadAsync(needed: 1, isMutable: false, slowServers: 4);

        Assert.InRange(asked, Content.Length + (2 << 20), Content.Length + (3 * (2 << 20)) + 100_000);
    }

    private static async Task<(TimeSpan Took, long BytesAsked)> DownloadAsync(int needed, bool isMutable, int slowServers)
    {
        await using var grid = await TestGrid.StartAsync(4);
        FileCap cap = isMutable ? await grid.CreateAsync(MutableFormat.Mdmf, Content, needed, 4) : await grid.UploadAsync(Content, new(needed, 4, 4));
        var received = new MemoryStream();
        await SimulatedTime.UseAsync(grid.Clock, time =>
        {
            foreach (var server in grid.InOrderFor(cap)[..slowServers])
            {
                server.Delivers = bytes => new Dribble(bytes, time);
            }

            time.Run(() => grid.Client().DownloadAsync(cap, received, default));
            return received;
        });
        Assert.Equal(Content, received.ToArray());
        return (grid.Clock.GetUtcNow() - grid.Clock.Start, grid.Servers.Sum(server => server.CallsTo("read").Sum(call => call.Length)));
    }

    private sealed class Dribble(byte[] bytes, SimulatedTime time) : MemoryStream(bytes)
    {
        public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
        {
            await time.PauseAsync(TimeSpan.FromSeconds(Length > Step ? 1 : 0), cancellationToken);
            return Read(buffer.Span[..Math.Min(buffer.Length, Step)]);
        }
    }
}
