using Tahoe.Core.Shares;

namespace Tahoe.Storage.Tests.Corruption;

public sealed class AdvisoryTests : ServerTest
{
    private const string Kept = "SELECT number, reason FROM advisories ORDER BY sequence";

    [Fact]
    public async Task An_advisory_needs_a_share_and_may_name_a_damaged_one()
    {
        Assert.False(await AdviseAsync(0, "absent"));
        Plant(0, Bytes("rubbish"));
        Assert.True(await AdviseAsync(0, "bad\u001b[2J\nhash"));

        Assert.Equal(["0 bad [2J hash"], Committed(Kept));
    }

    [Fact]
    public async Task Advisories_are_bounded_in_number_and_size_and_repeats_crowd_out_no_others()
    {
        await RestartAsync(new() { Limits = new() { Advisories = 2, AdvisoryLength = 5 } });
        for (var number = 0; number < 3; number++)
        {
            await StoreAsync(number, Bytes("data"));
            await AdviseAsync(number, "first of many words");
        }

        await AdviseAsync(2, "again");
        await AdviseAsync(2, "again");

        Assert.Equal(["1 first", "2 again"], Committed(Kept));
    }

    private Task<bool> AdviseAsync(int number, string reason) => Server.AdviseCorruptAsync(ShareKind.Immutable, new(Index, number), reason, Cancellation);
}
