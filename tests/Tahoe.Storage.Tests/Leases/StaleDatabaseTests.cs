using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;

namespace Tahoe.Storage.Tests.Leases;

public sealed class StaleDatabaseTests : ServerTest
{
    private static readonly StorageOptions Expiring = new() { Expiry = new() { Enabled = true } };

    [Fact]
    public async Task A_restored_backup_expires_no_share_that_was_renewed_since()
    {
        var (database, backup) = (Path.Join(Storage, "leases.sqlite"), Path.Join(Node, "backup"));
        await PrepareAsync();
        await Server.DisposeAsync();
        File.Copy(database, backup);
        await RestartAsync(Expiring);
        await PassAsync(20);
        await Server.AddLeaseAsync(Index, Leaseholder, Cancellation);
        await Server.DisposeAsync();

        File.Copy(backup, database, overwrite: true);
        await RestartAsync(Expiring);

        Assert.False(Leases.IsComplete);
        await PassAsync(0);
        await CrawlAsync();
        await PassAsync(15);
        await PassAsync(15.9);
        Assert.True(File.Exists(PathOf(0)));
        Assert.Equal(["anonymous 1 4", "starter 1 4"], Committed("SELECT * FROM accounts ORDER BY id"));
        await PassAsync(1);
        Assert.False(File.Exists(PathOf(0)));
    }

    [Fact]
    public async Task A_database_that_falls_behind_under_a_running_server_is_caught_before_expiry()
    {
        await PrepareAsync();
        await Backend.WriteNoteAsync(StoreNotes.Epoch, Bytes("later"), Cancellation);

        await PassAsync(32);
        Assert.False(Leases.IsComplete);
        await CrawlAsync();
        await PassAsync(1);

        Assert.Equal(Bytes("data"), await ReadAsync(ShareKind.Immutable, 0));
    }

    [Fact]
    public async Task Notes_that_were_lost_to_crashes_are_not_taken_for_staleness()
    {
        await PrepareAsync();
        var note = await Backend.ReadNoteAsync(StoreNotes.Epoch, Cancellation);
        for (var crash = 0; crash < 3; crash++)
        {
            await PassAsync(1);
            await Backend.WriteNoteAsync(StoreNotes.Epoch, note, Cancellation);
            await RestartAsync(Expiring);
            Assert.True(Leases.IsComplete);
        }

        Assert.Equal(["anonymous"], Committed("SELECT account FROM leases"));
    }

    private async Task PrepareAsync()
    {
        await RestartAsync(Expiring);
        await CrawlAsync();
        await StoreAsync(0, Bytes("data"));
        await PassAsync(0);
    }

    private Task<bool> PassAsync(double days)
    {
        Clock.Advance(TimeSpan.FromDays(days));
        return Server.Expirer.StepAsync(Cancellation);
    }
}
