using Tahoe.Client.Tests.Harness;
using Tahoe.Core.Helping;

namespace Tahoe.Client.Tests.Helping;

public sealed class HelpedUploadTests : HelperTest
{
    private static HelperException Outage => new("it is down", isOutage: true);

    [Fact]
    public async Task The_client_sends_servers_nothing_but_takes_its_own_leases()
    {
        Line = async (file, supply) =>
        {
            await ServeAsync(file, supply, Cancellation);
            Grid.ForgetCalls();
        };

        await UploadAsync(Data);

        Assert.Equal((0, 0, 4), (Grid.Count("allocate"), Grid.Count("write"), Grid.Count("lease")));
    }

    [Theory]
    [InlineData("nothing")]
    [InlineData("too few shares")]
    [InlineData("another file")]
    [InlineData("bad blocks")]
    public async Task A_helper_that_claims_success_is_found_out(string stored)
    {
        var (_, shares) = await TestGrid.EncodeAsync(stored == "another file" ? [.. Data.Reverse()] : Data, 2, 4);
        Line = async (file, _) =>
        {
            for (var number = 0; number < stored switch { "nothing" => 0, "too few shares" => 2, _ => 4 }; number++)
            {
                shares[number][1000] ^= (byte)(stored == "bad blocks" ? 1 : 0);
                await TestGrid.StoreShareAsync(Grid.Servers[number], file.Cap, number, shares[number]);
            }
        };

        await AssertStoredAsync(await UploadAsync(Data));
        Assert.NotEqual(0, Grid.Count("write"));
    }

    [Theory]
    [InlineData(-5)]
    [InlineData(Stretch)]
    [InlineData(long.MaxValue)]
    public async Task A_false_claim_to_hold_part_of_the_file_skips_nothing(long length)
    {
        Line = (file, supply) => ServeAsync(file, (_, cancellation) => supply(new(length, [default]), cancellation), Cancellation);

        await UploadAsync(Data);

        Assert.Equal((Data.Length, Data.Length), (Helper.Status.FetchedBytes, Helper.Status.EncodedBytes));
    }

    [Fact]
    public async Task A_helper_that_never_answered_is_not_waited_for()
    {
        Line = (_, _) => throw Outage;

        await AssertStoredAsync(await UploadAsync(Data));
    }

    [Theory]
    [InlineData(Stretch, true)]
    [InlineData(0, false)]
    public async Task A_helper_that_keeps_dropping_out_is_waited_for_while_the_upload_advances(int gain, bool helps)
    {
        var (attempts, clock) = (0, new HastyClock(Grid.Clock));
        Line = (file, supply) =>
        {
            // Together the outages last longer than the client waits.
            Grid.Clock.Advance(TimeSpan.FromSeconds(40));
            var limit = ++attempts * gain;
            return ServeAsync(file, Through(supply, piece => piece.Offset < limit ? Task.FromResult(piece) : throw Outage), Cancellation);
        };

        await AssertStoredAsync(await UploadAsync(Data, clock: clock));
        Assert.Equal(helps ? 5 : 3, attempts);
        Assert.Equal(helps ? (Data.Length, Data.Length) : (0, 0), (Helper.Status.FetchedBytes, Helper.Status.EncodedBytes));
    }

    [Fact]
    public async Task A_client_that_reaches_no_server_takes_the_helpers_word_only_if_told_to()
    {
        await using var nowhere = await TestGrid.StartAsync(0);

        await Assert.ThrowsAsync<UploadUnhappyException>(() => UploadAsync(Data, servers: nowhere));
        await AssertStoredAsync(await UploadAsync(Data, servers: nowhere, trusting: true));
    }

    [Fact]
    public async Task A_client_that_reaches_too_few_servers_to_be_happy_still_proves_and_leases_the_file()
    {
        Line = async (file, supply) =>
        {
            await ServeAsync(file, supply, Cancellation);
            Grid.Offline.UnionWith(Grid.Servers[..2]);
            Grid.ForgetCalls();
        };
        await UploadAsync(Data);
        Assert.Equal((0, 2), (Grid.Count("write"), Grid.Count("lease")));

        Line = (_, _) => Task.CompletedTask;
        await Assert.ThrowsAsync<UploadUnhappyException>(() => UploadAsync(Data[1..]));
    }

    /// <summary>Ends the pauses between attempts at once, and leaves longer waits to the test's clock.</summary>
    private sealed class HastyClock(TimeProvider inner) : TimeProvider
    {
        public override long TimestampFrequency => inner.TimestampFrequency;

        public override long GetTimestamp() => inner.GetTimestamp();

        public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period) =>
            dueTime > TimeSpan.Zero && dueTime < TimeSpan.FromSeconds(1) ? System.CreateTimer(callback, state, TimeSpan.Zero, period) : inner.CreateTimer(callback, state, dueTime, period);
    }
}
