using Tahoe.Client.Checking;
using Tahoe.Client.Tests.Harness;
using Tahoe.Core.Caps;
using Tahoe.Core.Mutable;
using static Tahoe.Client.Tests.Harness.TestGrid;

namespace Tahoe.Client.Tests.Mutable;

public sealed class UnreliableServerTests
{
    [Fact]
    public async Task A_write_below_k_shares_fails_and_the_old_version_stands()
    {
        await using var grid = await StartAsync(4);
        var (cap, client) = (await grid.CreateAsync(MutableFormat.Sdmf, [1]), grid.Client());
        grid.Servers.ForEach(server => server.FailsOn = call => call.Verb == "swap");
        grid.ForgetCalls();
        grid.Servers[0].FailsOn = _ => grid.Servers[0].CallsTo("swap").Count() > 1;

        var error = await Assert.ThrowsAsync<NotEnoughServersException>(() => client.AppendAsync(cap, 2));

        Assert.Contains("took 1 of the file's shares, and 2 are needed", error.Message, StringComparison.Ordinal);
        grid.Servers.ForEach(server => server.FailsOn = _ => false);
        Assert.Equal([1], await grid.ReadAsync(cap));

        await grid.Client().AppendAsync(cap, 3);
        Assert.Equal([1, 3], await grid.ReadAsync(cap));
        Assert.Equal([3, 3, 3, 3], await grid.SequencesAsync(cap));
    }

    [Fact]
    public async Task A_write_goes_round_failing_servers_and_reports_a_poor_spread()
    {
        await using var grid = await StartAsync(4);
        var (cap, client) = (await grid.CreateAsync(MutableFormat.Sdmf, [1]), grid.Client(new(2, 3, 4)));
        Assert.Null((await client.OverwriteAsync(cap, [2])).Warning);
        grid.Servers[..2].ForEach(server => server.FailsOn = call => call.Verb == "swap");

        var written = await client.OverwriteAsync(cap, [3]);

        Assert.Equal((4, 2, "Different shares are on only 2 servers, and shares.happy is 3."), (written.Shares, written.Happiness, written.Warning));
        Assert.Equal([3], await grid.ReadAsync(cap));
    }

    [Theory]
    [InlineData("peek")]
    [InlineData("swap")]
    public async Task A_hung_server_only_delays(string verb)
    {
        await using var grid = await StartAsync(4);
        var cap = await grid.CreateAsync(MutableFormat.Sdmf, [1]);
        grid.Servers[0].HangsOn = call => call.Verb == verb;

        var written = await grid.PassingTimeAsync(grid.Client().AppendAsync(cap, 2));

        Assert.Equal((4, 3), (written.Shares, written.Happiness));
        Assert.Equal([1, 2], await grid.ReadAsync(cap));
        Assert.Equal(verb == "peek", grid.Clock.GetUtcNow() - grid.Clock.Start < TimeSpan.FromSeconds(30));
    }

    [Fact]
    public async Task A_read_turns_from_a_share_that_hangs_half_way()
    {
        await using var grid = await StartAsync(4);
        var cap = await grid.CreateAsync(MutableFormat.Mdmf, Sample.Bytes(300_000));
        grid.InOrderFor(cap)[0].HangsOn = call => call.Verb == "read";

        Assert.Equal(Sample.Bytes(300_000), await grid.DownloadAsync(cap));
    }

    [Fact]
    public async Task Quick_stale_servers_do_not_outvote_slow_current_ones()
    {
        await using var grid = await StartAsync(6);
        var cap = await grid.CreateAsync(MutableFormat.Sdmf, [1], 2, 6);
        var order = grid.InOrderFor(cap);
        grid.Offline.UnionWith(order[..4]);
        await grid.Client().OverwriteAsync(cap, [2]);
        grid.Offline.Clear();
        Array.ForEach(order[4..], server => server.Before = _ => Task.Delay(100, Cancellation));

        Assert.Equal([2], await grid.ReadAsync(cap.ReadOnly));
    }

    [Fact]
    public async Task Shares_are_found_and_replaced_after_the_grid_has_grown_past_them()
    {
        await using var grid = await StartAsync(12);
        var order = grid.InOrderFor(MutableGrid.Key.CapFor(MutableFormat.Sdmf));
        grid.Offline.UnionWith(order[..10]);
        var cap = await grid.CreateAsync(MutableFormat.Sdmf, [1], 1, 2);
        grid.Offline.Clear();

        await grid.Client(new(1, 1, 2)).AppendAsync(cap, 2);

        Assert.Equal([2, 2], await grid.SequencesAsync(cap));
        Assert.Equal([1, 2], await grid.Client(new(1, 1, 2)).Mutable.ReadAllAsync(cap.ReadOnly, Cancellation));
    }

    [Fact]
    public async Task A_file_spreads_out_when_the_grid_doubles()
    {
        await using var grid = await StartAsync(2);
        var cap = await grid.CreateAsync(MutableFormat.Mdmf, [1]);
        await grid.AddAsync(2);

        Assert.Equal(4, (await grid.Client().AppendAsync(cap, 2)).Happiness);
        Assert.All(await grid.SequencesAsync(cap), sequence => Assert.Equal(2ul, sequence));
    }

    [Fact]
    public async Task A_forged_version_is_ignored_reported_and_replaced()
    {
        await using var grid = await StartAsync(2);
        var cap = await grid.CreateAsync(MutableFormat.Sdmf, [1]);
        await grid.DamageAsync(grid.Servers[0], cap, _ => 7);

        await grid.Client().AppendAsync(cap, 2);

        Assert.Equal([2, 2, 2, 2], await grid.SequencesAsync(cap));
        Assert.Equal([1, 2], await grid.ReadAsync(cap));
        Assert.Equal(2, grid.Servers[0].CallsTo("advise").Count());
    }

    [Fact]
    public async Task A_server_that_rolls_back_during_a_write_is_not_taken_for_a_rival()
    {
        await using var grid = await StartAsync(4);
        var (cap, liar) = (await grid.CreateAsync(MutableFormat.Sdmf, [1]), grid.Servers[0]);
        var old = await liar.SlotAsync(cap);
        await grid.Client().OverwriteAsync(cap, [2]);
        liar.Before = call => call.Verb == "swap" ? grid.SetSlotAsync(liar, cap, old) : Task.CompletedTask;

        Assert.Equal(4, (await grid.Client().OverwriteAsync(cap, [3])).Shares);
        Assert.Equal([3], await grid.ReadAsync(cap));
    }

    [Fact]
    public async Task No_unverified_byte_is_yielded()
    {
        await using var grid = await StartAsync(1);
        var content = Sample.Bytes(3_000_000);
        var cap = await grid.CreateAsync(MutableFormat.Mdmf, content, 1, 2);
        await grid.DamageAsync(grid.Servers[0], cap, share => share.Data.End - 1);
        var received = new MemoryStream();

        await Assert.ThrowsAsync<NotEnoughSharesException>(() => grid.DownloadAsync(cap, received: received));

        Assert.InRange(received.Length, 1, content.Length - 1);
        Assert.Equal(content[..(int)received.Length], received.ToArray());
    }

    [Fact]
    public async Task A_version_with_good_signatures_and_bad_blocks_gives_way_to_an_older_one()
    {
        await using var grid = await StartAsync(2);
        var cap = await grid.CreateAsync(MutableFormat.Sdmf, [1]);
        grid.Offline.Add(grid.Servers[0]);
        await grid.Client().OverwriteAsync(cap, [2]);
        await grid.DamageAsync(grid.Servers[1], cap, share => share.Data.Offset);
        grid.Offline.Clear();

        Assert.Equal([1], await grid.ReadAsync(cap));
    }

    [Fact]
    public async Task A_patch_that_misses_a_server_is_followed_by_whole_shares()
    {
        await using var grid = await StartAsync(4);
        var content = Sample.Bytes(300_000);
        var cap = await grid.CreateAsync(MutableFormat.Mdmf, content);
        grid.Servers[0].FailsOn = call => call.Verb == "swap";

        var written = await grid.BackingOffAsync(grid.Client().Mutable.UpdateAsync(cap, 0, new MemoryStream([7]), Cancellation));

        Assert.Equal(4, written.Shares);
        Assert.Equal([7, .. content[1..]], await grid.ReadAsync(cap));
    }

    [Fact]
    public async Task A_share_that_its_server_cannot_read_is_replaced()
    {
        await using var grid = await StartAsync(2);
        var cap = await grid.CreateAsync(MutableFormat.Sdmf, [1]);
        foreach (var position in new[] { 500, 20 })
        {
            var file = grid.ShareFiles(grid.Servers[0], cap)[0];
            var bytes = await File.ReadAllBytesAsync(file, Cancellation);
            bytes[position] ^= 1;
            await File.WriteAllBytesAsync(file, bytes, Cancellation);

            var written = await grid.Client().OverwriteAsync(cap, [2]);

            Assert.Equal((4, 2), (written.Shares, written.Happiness));
            Assert.True((await grid.Client().Checker.CheckAsync(cap, new CheckOptions { Verify = true }, Cancellation)).IsHealthy);
        }
    }

    [Fact]
    public async Task Cancelling_does_not_tear_a_write_that_has_begun()
    {
        await using var grid = await StartAsync(4);
        var cap = await grid.CreateAsync(MutableFormat.Sdmf, [1], 3, 4);
        using var caller = new CancellationTokenSource();
        grid.Servers.ForEach(server => server.Before = call => call.Verb == "swap" ? caller.CancelAsync() : Task.CompletedTask);

        await grid.Client().Mutable.OverwriteAsync(cap, new MemoryStream([2]), caller.Token);

        Assert.Equal([2, 2, 2, 2], await grid.SequencesAsync(cap));
    }

    [Fact]
    public async Task A_file_with_no_shares_is_neither_read_nor_written()
    {
        await using var grid = await StartAsync(1);
        var cap = SigningKey.Generate().CapFor(MutableFormat.Sdmf);

        await Assert.ThrowsAsync<UnrecoverableFileException>(() => grid.ReadAsync(cap));
        await Assert.ThrowsAsync<UnrecoverableFileException>(() => grid.Client().OverwriteAsync(cap, [1]));
    }
}
