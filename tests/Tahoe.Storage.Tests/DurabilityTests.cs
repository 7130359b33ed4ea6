using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;

namespace Tahoe.Storage.Tests;

public sealed class DurabilityTests : ServerTest
{
    [Theory]
    [InlineData("allocate")]
    [InlineData("write")]
    [InlineData("lease")]
    [InlineData("crawl")]
    public async Task A_share_that_shows_after_a_failed_flush_is_not_vouched_for_until_one_succeeds(string request)
    {
        FailFlushes();
        await FailsAsync(StorageFailure.Broken, () => StoreAsync(0, Bytes("data")));
        Func<Task> call = request switch
        {
            "allocate" => () => AllocateAsync(4, 0),
            "write" => () => WriteAsync(0, 0, Bytes("data")),
            "lease" => () => Server.AddLeaseAsync(Index, Leaseholder, Cancellation),
            _ => CrawlAsync,
        };

        await FailsAsync(StorageFailure.Broken, call);
        Assert.Equal(["0"], await SettledAsync("SELECT state FROM shares"));

        Backend.Before = null;
        await call();
    }

    [Theory]
    [InlineData(4)]
    [InlineData(0)]
    public async Task A_slot_write_with_nothing_left_to_do_still_needs_the_flush(long newLength)
    {
        FailFlushes();
        await FailsAsync(StorageFailure.Broken, () => ChangeAsync(0, Put(0, "data")));
        File.Delete(PathOf(newLength == 0 ? 0 : 1));

        await FailsAsync(StorageFailure.Broken, () => ChangeAsync(0, Resize(newLength)));
    }

    [Fact]
    public async Task A_share_in_doubt_after_a_kill_is_flushed_before_it_becomes_stable()
    {
        await StoreAsync(0, Bytes("data"));
        await Leases.Commits.RunAsync(sql => sql.ExecuteAsync("UPDATE shares SET state = 0"));
        List<string> statesAtFlush = [];

        await RestartAsync(before: (operation, _) => statesAtFlush.AddRange(operation == "flush" ? Committed("SELECT state FROM shares") : []));
        await AllocateAsync(4, 0);

        Assert.Equal(["0"], statesAtFlush);
        Assert.Equal(["1"], Committed("SELECT state FROM shares"));
    }

    [Fact]
    public async Task A_Python_shares_leases_are_imported_before_its_first_change_drops_them()
    {
        var container = Fixture("mutable-v2");
        Plant(0, container);
        List<string> atCommit = [];
        Backend.Before = (operation, _) => atCommit.AddRange(operation == "commit" ? Committed("SELECT date(expires_at, 'unixepoch') FROM leases ORDER BY 1") : []);

        await ChangeAsync(0, Put(0, "new"), new Secret(container.AsSpan(52, 32)));

        Assert.Equal(["2027-01-20", "2030-02-01"], atCommit);
    }

    [Theory]
    [InlineData("tahoe-store 1\nserver other\n", "belongs to another server")]
    [InlineData("tahoe-store 2\nwho knows", "Run a newer one")]
    [InlineData("", "damaged")]
    public async Task A_store_with_the_wrong_marker_is_refused_and_left_alone(string marker, string why)
    {
        Assert.True(await StoreMarker.ClaimAsync(Backend, "me", null, Cancellation));
        Assert.False(await StoreMarker.ClaimAsync(Backend, "me", "expected", Cancellation));
        await Backend.WriteNoteAsync(StoreNotes.Marker, Bytes(marker), Cancellation);

        var refusal = await Assert.ThrowsAsync<StorageServerException>(() => StoreMarker.ClaimAsync(Backend, "me", null, Cancellation));

        Assert.Contains(why, refusal.Message);
        Assert.Equal(Bytes(marker), await Backend.ReadNoteAsync(StoreNotes.Marker, Cancellation));
    }

    // It writes 4 GiB, so `make test` leaves it out. .ci/run asks for it.
    [Fact(Explicit = true)]
    public async Task A_share_larger_than_4_GiB_is_stored_and_read_back_at_its_far_end()
    {
        const long Boundary = 1L << 32;
        var (part, tail) = (Sample(8 << 20), Sample(100_001));
        await AllocateAsync(Boundary + tail.Length, 0);
        for (long offset = 0; offset < Boundary; offset += part.Length)
        {
            await WriteAsync(0, offset, part);
        }

        Assert.Equal(WriteOutcome.Complete, (await WriteAsync(0, Boundary, tail)).Outcome);
        await RestartAsync(new() { ScrubRate = long.MaxValue });
        await Server.Scrubber.StepAsync(Cancellation);

        byte[] expected = [.. part[^10..], .. tail];
        Assert.Equal(expected, await ReadAsync(ShareKind.Immutable, 0, Boundary - 10));
        Assert.Equal(Boundary + tail.Length, (await Server.Reports.GetTotalsAsync()).All.Bytes);
        Assert.Equal((1, 0), await Server.Reports.GetScrubAsync() is var scrub ? (scrub.Walk.Shares, scrub.Damaged) : default);
    }

    // As when the rename works, and the directory cannot be flushed.
    private void FailFlushes() => Backend.Before = (operation, _) =>
    {
        if (operation is "committed" or "flush")
        {
            throw new StorageServerException(StorageFailure.Broken, "Injected.");
        }
    };
}
