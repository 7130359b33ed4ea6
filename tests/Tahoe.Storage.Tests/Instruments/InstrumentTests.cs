using Tahoe.Core.Shares;
using Tahoe.Storage.Instruments;

namespace Tahoe.Storage.Tests.Instruments;

public sealed class InstrumentTests : ServerTest
{
    private ServerInstruments Instruments => Server.Instruments;

    private string Counts => string.Join(", ", Instruments.ReadOperations(withLatest: false).Where(times => times.Count > 0).Select(times => $"{times.Name} {times.Count}"));

    [Fact]
    public async Task A_share_closes_once_however_its_pieces_come()
    {
        var data = Sample(300);
        await AllocateAsync(data.Length, 0, 1);
        Assert.Equal(600, Server.AllocatedBytes);

        await WriteAsync(0, 100, data.AsMemory(100));
        await WriteAsync(0, 0, data.AsMemory(0, 100));
        await WriteAsync(0, 0, data.AsMemory(0, 100));
        await AbortAsync(0);
        await AbortAsync(1);
        await ListAsync(ShareKind.Immutable);
        await ReadAsync(ShareKind.Immutable, 0, offset: 250);
        await Server.AddLeaseAsync(Index, Leaseholder, Cancellation);
        await Server.AdviseCorruptAsync(ShareKind.Immutable, new(Index, 0), "bad", Cancellation);

        Assert.Equal("allocate 1, write 2, close 1, abort 1, get 1, read 1, add-lease 1", Counts);
        Assert.Equal((0, 300, 300, 50), (Server.AllocatedBytes, Instruments.BytesAdded, Instruments.BytesReceived, Instruments.BytesSent));
        Assert.Equal(1, await Server.Reports.CountCorruptionAsync());
    }

    [Fact]
    public async Task A_slot_request_that_changes_nothing_is_a_read_and_a_deletion_frees_bytes()
    {
        await ChangeAsync(0, Put(0, "hello"));
        await SwapAsync([], [new(0, 4)]);
        await ReadAsync(ShareKind.Mutable, 0);
        await ChangeAsync(0, Resize(0));

        Assert.Equal("readv 2, writev 2", Counts);
        Assert.Equal((5, 9, 5), (Instruments.BytesReceived, Instruments.BytesSent, Instruments.BytesFreed));
    }

    [Fact]
    public async Task Time_and_failure_go_to_the_operation_and_to_the_backend_request()
    {
        Backend.Before = (operation, _) => Clock.Advance(TimeSpan.FromSeconds(operation == "commit" ? 2 : 0));
        await StoreAsync(0, Sample(10));
        Backend.Fail("open", StorageFailure.Unavailable);
        await FailsAsync(StorageFailure.Unavailable, () => ReadAsync(ShareKind.Immutable, 0));

        var (operations, requests) = (Instruments.ReadOperations(withLatest: true).ToDictionary(times => times.Name), Instruments.ReadBackendRequests().ToDictionary(times => times.Name));
        Assert.Equal((0, 2, 2), (operations["write"].Seconds, Assert.Single(operations["close"].Latest), requests["commit"].Seconds));
        Assert.Equal((2.5, 1), operations["close"].Histogram.First(bucket => bucket.Count > 0));
        Assert.Equal((1, 1), (operations["read"].Errors, requests["open"].Errors));
    }

    [Fact]
    public async Task A_slow_client_adds_no_latency_and_a_bad_request_is_no_error()
    {
        await StoreAsync(0, Sample(10));

        await using (await Server.OpenReadAsync(ShareKind.Immutable, new(Index, 0), 0, 10, Cancellation))
        {
            Clock.Advance(TimeSpan.FromSeconds(30));
        }

        await Assert.ThrowsAsync<StorageServerException>(() => ReadAsync(ShareKind.Immutable, 0, offset: -1));
        var read = Instruments.Read.Read(withLatest: false);
        Assert.Equal((2, 0, 0), (read.Count, read.Errors, read.Seconds));
    }

    [Fact]
    public void The_latest_thousand_are_kept_and_recording_allocates_nothing()
    {
        var timer = new OperationTimer("read", Clock);
        timer.Record(0);

        var before = GC.GetAllocatedBytesForCurrentThread();
        for (var seconds = 1; seconds < 2500; seconds++)
        {
            timer.Record(seconds * Clock.TimestampFrequency);
        }

        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
        Assert.Equal(Enumerable.Range(1500, 1000), timer.Read(withLatest: true).Latest.Select(seconds => (int)Math.Round(seconds)).Order());
    }

    [Fact]
    public async Task Files_are_counted_once_each_across_the_parts_of_the_index()
    {
        await Leases.Commits.RunAsync(sql => sql.ExecuteScriptAsync("""
            WITH RECURSIVE series(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM series WHERE n < 11999)
            INSERT INTO shares SELECT printf('%026d', n / 3), n % 3, 0, 1, 1 FROM series
            """));

        Assert.Equal(4000, await Server.Reports.CountFilesAsync(Cancellation));
    }
}
