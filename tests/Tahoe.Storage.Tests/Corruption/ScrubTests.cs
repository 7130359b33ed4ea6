using Tahoe.Core.Shares;
using Tahoe.Storage.Corruption;

namespace Tahoe.Storage.Tests.Corruption;

public sealed class ScrubTests : ServerTest
{
    [Fact]
    public async Task Damage_is_reported_beside_advisories_deletes_nothing_and_is_cleared_once_mended()
    {
        await RestartAsync(new() { ScrubRate = long.MaxValue });
        for (var number = 0; number < 3; number++)
        {
            await StoreAsync(number, Sample(3 * Chunk));
        }

        Plant(3, Fixture("immutable-v1"));
        FlipByte(1, 64 + Chunk + 5);
        FlipByte(2, 0);
        await Server.AdviseCorruptAsync(ShareKind.Immutable, new(Index, 1), "bad block", Cancellation);

        await Server.Scrubber.StepAsync(Cancellation);

        Assert.Equal(
            ["2 Scrub The container's header is damaged.", "1 Scrub Checksums fail in 1 of 3 chunks, first in the one at byte 65536.", "1 Client bad block"],
            (await Server.Reports.ListCorruptionAsync()).Select(report => $"{report.Share.Number} {report.Source} {report.Reason}"));
        Assert.Equal(2, (await Server.Reports.GetScrubAsync()).Damaged);
        Assert.Equal(4, (await ListAsync(ShareKind.Immutable)).Length);

        FlipByte(2, 0);
        Clock.Advance(TimeSpan.FromDays(31));
        await Server.Scrubber.StepAsync(Cancellation);
        Assert.Equal(1, Assert.Single(await Server.Reports.ListCorruptionAsync(), report => report.Source == CorruptionSource.Scrub).Share.Number);
    }

    [Fact]
    public async Task The_scrub_keeps_to_its_rate_and_resumes_after_a_restart()
    {
        await StoreAsync(0, Sample(12 * Chunk));
        await StoreAsync(1, Sample(1));
        await RestartAsync(new() { ScrubRate = Chunk });
        var began = Clock.GetUtcNow();

        await AdvanceUntilAsync(Server.Scrubber.StepAsync(Cancellation));

        Assert.True(Clock.GetUtcNow() - began >= TimeSpan.FromSeconds(12));
        await RestartAsync(new() { ScrubRate = long.MaxValue });
        Assert.True((await Server.Reports.GetScrubAsync()).Walk.IsUnderWay);
        Backend.Fail("open", StorageFailure.Unavailable, number: 0);
        Assert.False(await Server.Scrubber.StepAsync(Cancellation));
        Assert.Equal(2, (await Server.Reports.GetScrubAsync()).Walk.Shares);
    }

    [Fact]
    public async Task An_outage_is_not_damage()
    {
        await RestartAsync(new() { ScrubRate = long.MaxValue });
        await StoreAsync(0, Bytes("data"));
        Backend.Fail("open", StorageFailure.Unavailable);

        await FailsAsync(StorageFailure.Unavailable, () => Server.Scrubber.StepAsync(Cancellation));

        Assert.Empty(await Server.Reports.ListCorruptionAsync());
    }
}
