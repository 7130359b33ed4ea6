using Tahoe.Backends.Disk;
using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;

namespace Tahoe.Backends.Tests.Disk;

public sealed class DiskNoteTests : IDisposable
{
    private readonly string storage = Directory.CreateTempSubdirectory("tahoe-notes-").FullName;

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    private string Shares => Path.Join(storage, "shares");

    /// <summary>What a tool for Python Tahoe takes for shares.</summary>
    private IEnumerable<string> Counted => Directory.GetFiles(Shares, "*", SearchOption.AllDirectories).Where(file => !file.StartsWith(Path.Join(Shares, "incoming"), StringComparison.Ordinal));

    public void Dispose() => Directory.Delete(storage, recursive: true);

    [Theory]
    [InlineData("incoming", "store")]
    [InlineData("store", "incoming")]
    public async Task Notes_outlast_the_loss_of_either_copy_but_not_of_both(string first, string second)
    {
        await using var running = DiskBackend.Open(storage);
        await StoreMarker.ClaimAsync(running, "me", whyExpected: null, Cancellation);
        await running.WriteNoteAsync(StoreNotes.Epoch, "old"u8.ToArray(), Cancellation);
        await running.WriteNoteAsync(StoreNotes.Epoch, "new"u8.ToArray(), Cancellation);
        Assert.Empty(Counted);

        foreach (var lost in new[] { first, second })
        {
            Directory.Delete(Path.Join(Shares, lost), recursive: true);
            Assert.Empty(await running.ListAsync(new(1), Cancellation));
            await AssertOpensAsync("new");
        }

        Array.ForEach([first, second], lost => Directory.Delete(Path.Join(Shares, lost), recursive: true));
        Assert.Equal(StorageFailure.Unavailable, (await Assert.ThrowsAsync<StorageServerException>(async () => await running.ListAsync(new(1), Cancellation))).Failure);
        await Assert.ThrowsAsync<StorageServerException>(() => AssertOpensAsync("new"));
    }

    [Fact]
    public async Task Accounts_are_not_counted_as_shares_and_outlast_whatever_is_tidied_from_among_them()
    {
        await using var backend = DiskBackend.Open(storage);
        var (name, page) = (StoreNotes.Accounts + "aaa", new byte[1000]);
        await backend.WriteNoteAsync(name, "short"u8.ToArray(), Cancellation);
        await backend.WriteNoteAsync(name, page, Cancellation);
        Assert.Empty(Counted);

        EmptyShares();

        Assert.Equal(page, await backend.ReadNoteAsync(name, Cancellation));
    }

    [Fact]
    public async Task The_lock_outlasts_tidying_and_holds_under_another_name()
    {
        await using var first = DiskBackend.Open(storage);
        var other = Directory.CreateDirectory(Path.Join(storage, "other")).FullName;
        Directory.CreateSymbolicLink(Path.Join(other, "shares"), Shares);
        await using var second = DiskBackend.Open(other);
        using (var held = first.TryLock())
        {
            Assert.NotNull(held);
            EmptyShares();
            Assert.Null(second.TryLock());
        }

        using var next = second.TryLock();
        Assert.NotNull(next);
    }

    private void EmptyShares() => Array.ForEach(Directory.GetDirectories(Shares), directory => Directory.Delete(directory, recursive: true));

    private async Task AssertOpensAsync(string epoch)
    {
        await using var backend = DiskBackend.Open(storage);
        Assert.False(await StoreMarker.ClaimAsync(backend, "me", "expected", Cancellation));
        await backend.RemoveDebrisAsync(Cancellation);
        Assert.Equal(epoch, System.Text.Encoding.ASCII.GetString((await backend.ReadNoteAsync(StoreNotes.Epoch, Cancellation))!));
    }
}
