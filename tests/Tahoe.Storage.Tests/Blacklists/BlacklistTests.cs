using Tahoe.Core.Shares;
using Tahoe.Storage.Blacklists;

namespace Tahoe.Storage.Tests.Blacklists;

public sealed class BlacklistTests : ServerTest
{
    private BlacklistFile Blacklist => field ??= new(BlacklistPath, Clock, Logs);

    [Fact]
    public async Task A_listed_index_is_neither_served_nor_accepted_and_nothing_is_deleted()
    {
        await RestartAsync(new() { Blacklist = Blacklist });
        await StoreAsync(0, Bytes("data"));
        await AllocateAsync(1, 1);
        Write($"# comment\r\n\r\n  {Index}\tnot  on this server \r\n");

        Func<Task>[] calls =
        [
            () => ReadAsync(ShareKind.Immutable, 0),
            () => ListAsync(ShareKind.Mutable),
            () => AllocateAsync(1, 2),
            () => WriteAsync(1, 0, Bytes("x")),
            () => SwapAsync([], [new(0, 1)]),
            () => Server.AddLeaseAsync(Index, Leaseholder, Cancellation),
        ];
        foreach (var call in calls)
        {
            var refusal = await Assert.ThrowsAsync<StorageServerException>(call);
            Assert.Equal((StorageFailure.Prohibited, "Access Prohibited: not  on this server"), (refusal.Failure, refusal.Message));
        }

        Assert.Contains($"Refused blacklisted storage index {Index}", Logs.Text);
        Assert.Empty(await Server.ListSharesAsync(ShareKind.Immutable, new(7), Cancellation));
        File.Delete(BlacklistPath);
        Assert.Equal(Bytes("data"), await ReadAsync(ShareKind.Immutable, 0));
    }

    [Fact]
    public void A_malformed_or_unreadable_file_keeps_the_last_good_list()
    {
        Write($"{Index} first");
        Assert.Equal("first", Blacklist.ReasonFor(Index));

        Write($"{Index} second\nURI:CHK:hidden why");
        Assert.Equal("first", Blacklist.ReasonFor(Index));
        Assert.Contains("line 2", Logs.Text);
        Assert.DoesNotContain("hidden", Logs.Text);
        Assert.Equal("second", new BlacklistFile(BlacklistPath, Clock, Logs).ReasonFor(Index));

        File.Delete(BlacklistPath);
        Directory.CreateDirectory(BlacklistPath);
        Assert.Equal("first", Blacklist.ReasonFor(Index));
    }

    [Theory]
    [InlineData("utf-8", "\uFEFF", "größe")]
    [InlineData("utf-16", "\uFEFF", "größe")]
    [InlineData("utf-16", "", "größe")]
    [InlineData("utf-16BE", "", "größe")]
    [InlineData("latin1", "", "gr\uFFFD\uFFFDe")]
    public void A_ban_applies_however_its_file_was_saved(string encoding, string mark, string reason)
    {
        File.WriteAllBytes(BlacklistPath, System.Text.Encoding.GetEncoding(encoding).GetBytes($"{mark}# joined\r\n{mark} {$"{Index}".ToUpperInvariant()}\t größe \r\n\u001A"));

        Assert.Equal(reason, Blacklist.ReasonFor(Index));
        Assert.Equal(reason != "größe", Logs.Text.Contains("line 2: the ban applies"));
    }

    [Fact]
    public void At_start_a_missing_file_is_an_empty_list_but_an_unreadable_one_is_a_refusal()
    {
        Blacklist.Load();
        Directory.CreateDirectory(BlacklistPath);

        Assert.StartsWith(BlacklistPath, Assert.Throws<StorageServerException>(new BlacklistFile(BlacklistPath, Clock, Logs).Load).Message);
    }

    [Fact]
    public void An_edit_that_leaves_the_time_and_the_size_alone_is_seen()
    {
        Write($"{Index} one");
        var time = File.GetLastWriteTimeUtc(BlacklistPath);
        Blacklist.ReasonFor(Index);

        Write($"{Index} two");
        File.SetLastWriteTimeUtc(BlacklistPath, time);

        Assert.Equal("two", Blacklist.ReasonFor(Index));
    }

    [Fact]
    public void A_change_behind_a_link_is_seen()
    {
        File.CreateSymbolicLink(BlacklistPath, "shared");
        Assert.Null(Blacklist.ReasonFor(Index));
        File.WriteAllText(Path.Join(Node, "shared"), $"{Index} one");
        Blacklist.ReasonFor(Index);
        Clock.Advance(TimeSpan.FromMinutes(1));
        Assert.Equal("one", Blacklist.ReasonFor(Index));

        File.WriteAllText(Path.Join(Node, "shared"), $"{Index} three");

        Assert.Equal("three", Blacklist.ReasonFor(Index));
    }

    private void Write(string text) => File.WriteAllText(BlacklistPath, text);
}
