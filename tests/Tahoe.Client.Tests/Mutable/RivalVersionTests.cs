using Tahoe.Client.Checking;
using Tahoe.Client.Directories;
using Tahoe.Client.Tests.Harness;
using Tahoe.Core.Caps;
using Tahoe.Core.Shares;
using static Tahoe.Client.Tests.Harness.TestGrid;

namespace Tahoe.Client.Tests.Mutable;

public sealed class RivalVersionTests
{
    [Fact]
    public async Task An_overwrite_detects_a_writer_that_came_between()
    {
        await using var grid = await StartAsync(4);
        var cap = await grid.CreateAsync(MutableFormat.Sdmf, [1]);
        var before = await SlotsAsync(grid, cap);
        await grid.Client().OverwriteAsync(cap, [2]);
        var rival = await SlotsAsync(grid, cap);
        await RestoreAsync(grid, cap, before);
        ArriveJustBeforeTheWrite(grid, cap, rival);

        await Assert.ThrowsAsync<UncoordinatedWriteException>(() => grid.BackingOffAsync(grid.Client().OverwriteAsync(cap, [3])));

        Assert.Equal([2], await grid.ReadAsync(cap));
    }

    [Fact]
    public async Task A_modification_starts_again_from_the_rivals_version()
    {
        await using var grid = await StartAsync(4);
        var cap = await grid.CreateAsync(MutableFormat.Sdmf, [1]);
        await grid.AddAsync(2);
        List<bool> retries = [];

        await grid.BackingOffAsync(grid.Client().Mutable.ModifyAsync(cap, ChangeAsync, Cancellation));

        Assert.Equal([false, true], retries);
        Assert.Equal([1, 2, 3], await grid.ReadAsync(cap));

        async Task<byte[]?> ChangeAsync(Client.Mutable.MutableSnapshot current, bool isRetry)
        {
            retries.Add(isRetry);
            await grid.Client().AppendAsync(cap, 2);
            return [.. await current.ReadAllAsync(Cancellation), 3];
        }
    }

    [Fact]
    public async Task A_collision_that_leaves_no_version_whole_is_mended_by_a_writer()
    {
        await using var grid = await StartAsync(4);
        var cap = await grid.CreateAsync(MutableFormat.Sdmf, [1], 3, 4);
        var before = await SlotsAsync(grid, cap);
        await grid.Client().OverwriteAsync(cap, [9]);
        var rival = await SlotsAsync(grid, cap);
        await RestoreAsync(grid, cap, before);
        ArriveJustBeforeTheWrite(grid, cap, rival[..2]);

        await grid.BackingOffAsync(grid.Client().AppendAsync(cap, 2));

        Assert.Equal([1, 2], await grid.ReadAsync(cap));
        Assert.Equal([3, 3, 3, 3], await grid.SequencesAsync(cap));
    }

    [Theory]
    [InlineData(2)]
    [InlineData(3)]
    [InlineData(4)]
    [InlineData(5)]
    [InlineData(6)]
    [InlineData(7)]
    public async Task A_rivals_acknowledged_change_is_kept_whichever_of_two_whole_versions_sorts_first(byte theirs)
    {
        await using var grid = await StartAsync(2);
        var cap = await grid.CreateAsync(MutableFormat.Sdmf, [1]);

        await grid.BackingOffAsync(grid.Client().Mutable.ModifyAsync(cap, ChangeAsync, Cancellation));

        Assert.Equal([1, theirs, 9], await grid.ReadAsync(cap));

        async Task<byte[]?> ChangeAsync(Client.Mutable.MutableSnapshot current, bool isRetry)
        {
            var bytes = await current.ReadAllAsync(Cancellation);
            if (!isRetry)
            {
                grid.Offline.Add(grid.Servers[0]);
                await grid.Client().AppendAsync(cap, theirs);
                grid.Offline.Clear();
            }

            return bytes.Contains((byte)9) ? null : [.. bytes, 9];
        }
    }

    [Fact]
    public async Task A_version_whose_servers_cannot_read_it_just_now_is_not_buried()
    {
        await using var grid = await StartAsync(2);
        var (cap, client) = (await grid.CreateAsync(MutableFormat.Sdmf, [1]), grid.Client());
        grid.Offline.Add(grid.Servers[0]);
        await client.AppendAsync(cap, 2);
        grid.Offline.Clear();
        grid.Servers[1].Before = call => call.Verb == "list" ? Task.CompletedTask : throw new StorageServerException(StorageFailure.Broken, "a disk error");

        await Assert.ThrowsAsync<UnrecoverableFileException>(() => grid.BackingOffAsync(client.AppendAsync(cap, 3)));

        grid.Servers[1].Before = _ => Task.CompletedTask;
        Assert.Equal([1, 2], await grid.ReadAsync(cap));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_retried_unlink_or_rename_leaves_a_newcomer_under_that_name_alone(bool rename)
    {
        await using var grid = await StartAsync(2);
        var (ours, rival) = (grid.Client(new(2, 1, 4)).Directories, grid.Client().Directories);
        var directory = await ours.CreateAsync([], MutableFormat.Sdmf, MutableGrid.Key, Cancellation);
        var (cap, newcomer) = ((MutableWriteCap)directory.File, new LiteralCap("new"u8));
        await ours.LinkAsync(directory, new("tmp", new(new LiteralCap("old"u8))), Replace.Anything, Cancellation);
        var before = await SlotsAsync(grid, cap);
        await rival.LinkAsync(directory, new("tmp", new(newcomer)), Replace.Anything, Cancellation);
        var after = await SlotsAsync(grid, cap);
        await RestoreAsync(grid, cap, before);
        ArriveJustBeforeTheWrite(grid, cap, after);

        await grid.BackingOffAsync(ChangeAsync());

        var table = await rival.ReadAsync(directory, Cancellation);
        Assert.Equal((newcomer.Text, rename ? "URI:LIT:n5wgi" : null), (table.Find("tmp")?.Target.Text, table.Find("final")?.Target.Text));

        async Task<bool> ChangeAsync()
        {
            await (rename ? ours.MoveAsync(directory, "tmp", directory, "final", Replace.Anything, Cancellation) : ours.UnlinkAsync(directory, "tmp", Cancellation));
            return true;
        }
    }

    [Fact]
    public async Task Racing_clients_lose_no_acknowledged_change()
    {
        await using var grid = await StartAsync(5);
        var cap = await grid.CreateAsync(MutableFormat.Sdmf, [], 2, 5);
        grid.Servers.ForEach(server => server.Before = _ => Task.Delay(Random.Shared.Next(4), Cancellation));

        await grid.BackingOffAsync(Task.WhenAll(Enumerable.Range(0, 3).Select(writer => Task.Run(async () =>
        {
            var client = grid.Client();
            for (var item = 0; item < 5; item++)
            {
                await client.AppendAsync(cap, (byte)(5 * writer + item));
            }

            return writer;
        }))));

        Assert.Equal(Enumerable.Range(0, 15), (await grid.ReadAsync(cap)).Select(item => (int)item).Order());
    }

    [Fact]
    public async Task A_read_overtaken_by_a_write_gets_the_new_version_and_blames_nobody()
    {
        await using var grid = await StartAsync(2);
        var cap = await grid.CreateAsync(MutableFormat.Sdmf, new byte[100_000]);
        var attempts = 0;

        var read = await grid.BackingOffAsync(grid.Client().Mutable.ReadAsync(
            cap,
            async snapshot =>
            {
                if (attempts++ == 0)
                {
                    await grid.Client().OverwriteAsync(cap, Sample.Bytes(90_000));
                }

                return await snapshot.ReadAllAsync(Cancellation);
            },
            Cancellation));

        Assert.Equal(Sample.Bytes(90_000), read);
        Assert.Equal((2, 0), (attempts, grid.Count("advise")));
    }

    [Fact]
    public async Task A_newer_version_out_of_reach_is_not_buried()
    {
        await using var grid = await StartAsync(4);
        var cap = await grid.CreateAsync(MutableFormat.Sdmf, [1]);
        var before = await SlotsAsync(grid, cap);
        await grid.Client().OverwriteAsync(cap, [2]);
        await RestoreAsync(grid, cap, before[..2]);
        grid.Offline.Add(grid.Servers[3]);
        grid.ForgetCalls();

        await Assert.ThrowsAsync<UnrecoverableFileException>(() => grid.BackingOffAsync(grid.Client().AppendAsync(cap, 3)));
        var repair = await grid.Client().Checker.RepairAsync(cap, new(), Cancellation);

        Assert.Equal((false, 1, 0), (repair.WasSuccessful, repair.Before.SharesThatAre(ShareHealth.OtherVersion).Count(), grid.Count("swap")));
        grid.Offline.Clear();
        Assert.True((await grid.Client().Checker.RepairAsync(cap, new(), Cancellation)).WasSuccessful);
        Assert.Equal([2, 2, 2, 2], await grid.SequencesAsync(cap));
    }

    [Fact]
    public async Task A_client_remembers_a_version_whose_servers_are_all_away_until_it_is_given_up()
    {
        await using var grid = await StartAsync(2);
        var (cap, client) = (await grid.CreateAsync(MutableFormat.Sdmf, [1]), grid.Client());
        grid.Offline.Add(grid.Servers[0]);
        await client.AppendAsync(cap, 2);
        grid.Offline.SymmetricExceptWith(grid.Servers);

        await Assert.ThrowsAsync<UnrecoverableFileException>(() => grid.BackingOffAsync(client.AppendAsync(cap, 3)));

        Assert.True((await client.Checker.RepairAsync(cap, new() { Force = true }, Cancellation)).WasSuccessful);
        Assert.Equal(3ul, (await client.AppendAsync(cap, 3)).Version.Sequence);
        Assert.Equal([1, 3], await grid.ReadAsync(cap));
    }

    [Fact]
    public async Task Repairing_an_old_version_does_not_lift_it_over_an_unseen_newer_one()
    {
        await using var grid = await StartAsync(2);
        var cap = await grid.CreateAsync(MutableFormat.Mdmf, [1]);
        grid.Offline.Add(grid.Servers[0]);
        await grid.Client().OverwriteAsync(cap, [2]);
        grid.Offline.SymmetricExceptWith(grid.Servers);

        var repair = await grid.Client().Checker.RepairAsync(cap, new(), Cancellation);

        Assert.Equal((true, 1ul), (repair.WasSuccessful, repair.After.Version!.Sequence));
        grid.Offline.Clear();
        Assert.Equal([2], await grid.ReadAsync(cap));
    }

    [Fact]
    public async Task Only_a_forced_repair_discards_a_rival_with_the_same_number()
    {
        await using var grid = await StartAsync(2);
        var cap = await grid.CreateAsync(MutableFormat.Sdmf, [1]);
        foreach (var server in grid.Servers)
        {
            grid.Offline.Add(server);
            await grid.Client().OverwriteAsync(cap, Sample.Bytes(10 + grid.Servers.IndexOf(server)));
            grid.Offline.Clear();
        }

        var winner = await grid.ReadAsync(cap);
        var gentle = await grid.Client().Checker.RepairAsync(cap, new(), Cancellation);
        var forced = await grid.Client().Checker.RepairAsync(cap, new() { Force = true }, Cancellation);

        Assert.Equal((false, 2, true, 1), (gentle.WasSuccessful, gentle.After.RecoverableVersions, forced.WasSuccessful, forced.After.RecoverableVersions));
        Assert.Equal(winner, await grid.ReadAsync(cap));
    }

    private static Task<Dictionary<int, byte[]>[]> SlotsAsync(TestGrid grid, MutableCap cap) => Task.WhenAll(grid.Servers.Select(server => server.SlotAsync(cap)));

    private static Task RestoreAsync(TestGrid grid, MutableWriteCap cap, Dictionary<int, byte[]>[] slots) =>
        Task.WhenAll(grid.Servers.Zip(slots, (server, slot) => grid.SetSlotAsync(server, cap, slot)));

    private static void ArriveJustBeforeTheWrite(TestGrid grid, MutableWriteCap cap, Dictionary<int, byte[]>[] slots)
    {
        grid.ForgetCalls();
        foreach (var (server, slot) in grid.Servers.Zip(slots))
        {
            server.Before = call => call.Verb == "swap" && server.CallsTo("swap").Count() == 1 ? grid.SetSlotAsync(server, cap, slot) : Task.CompletedTask;
        }
    }
}
