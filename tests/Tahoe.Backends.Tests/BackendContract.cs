using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;

namespace Tahoe.Backends.Tests;

/// <summary>What <see cref="IShareBackend"/> promises. A backend's subclass supplies only a store that starts empty.</summary>
public abstract class BackendContract : IAsyncLifetime
{
    private static readonly ShareId Share = new(new StorageIndex(1), 3);

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    private IShareBackend Backend { get; set; } = null!;

    public async ValueTask InitializeAsync() => Backend = await OpenAsync();

    public async ValueTask DisposeAsync()
    {
        // It is unset where opening skipped the test.
        if (Backend is not null)
        {
            await Backend.DisposeAsync();
            await RemoveStoreAsync();
        }

        GC.SuppressFinalize(this);
    }

    /// <summary>Opens this test's store. A second call opens the same one again, as a restart would.</summary>
    protected abstract ValueTask<IShareBackend> OpenAsync();

    protected abstract ValueTask RemoveStoreAsync();

    [Fact]
    public async Task An_empty_store_has_nothing()
    {
        Assert.Null(await Backend.OpenAsync(Share, Cancellation));
        Assert.Empty(await Backend.ListAsync(Share.Index, Cancellation));
        Assert.Empty(await WalkAsync(null));
    }

    [Fact]
    public async Task A_note_is_replaced_whole_and_is_no_share()
    {
        Assert.Null(await Backend.ReadNoteAsync(StoreNotes.Marker, Cancellation));
        await Backend.WriteNoteAsync(StoreNotes.Marker, new byte[] { 1, 2, 3 }, Cancellation);
        await Backend.WriteNoteAsync(StoreNotes.Marker, new byte[] { 4 }, Cancellation);

        Assert.Equal([4], await Backend.ReadNoteAsync(StoreNotes.Marker, Cancellation));
        Assert.Empty(await WalkAsync(null));
    }

    [Fact]
    public async Task Removing_debris_spares_a_write_in_progress()
    {
        await using var writer = await Backend.CreateAsync(Share, 2, Cancellation);
        await writer.WriteAsync(0, new byte[] { 1 }, Cancellation);
        await Backend.RemoveDebrisAsync(Cancellation);
        await writer.WriteAsync(1, new byte[] { 2 }, Cancellation);
        await writer.CommitAsync(Cancellation);

        Assert.Equal([1, 2], await Backend.GetAsync(Share));
    }

    [Fact]
    public async Task A_blob_is_invisible_until_committed()
    {
        await using var writer = await Backend.CreateAsync(Share, 3, Cancellation);
        await writer.WriteAsync(0, new byte[] { 1, 2, 3 }, Cancellation);
        await An_empty_store_has_nothing();

        await writer.CommitAsync(Cancellation);

        Assert.Equal([1, 2, 3], await Backend.GetAsync(Share));
        Assert.Equal([3], await Backend.ListAsync(Share.Index, Cancellation));
    }

    [Fact]
    public async Task Ranges_of_a_large_blob_come_in_any_order_and_read_back_before_and_after_the_commit()
    {
        var random = new Random(1);
        var data = new byte[20_000_001];
        random.NextBytes(data);
        var pieces = data.Chunk(999_983).Select((bytes, position) => (Offset: position * 999_983L, Bytes: bytes)).ToArray();
        random.Shuffle(pieces);

        await using var writer = await Backend.CreateAsync(Share, data.Length, Cancellation);
        foreach (var (offset, bytes) in pieces)
        {
            await writer.WriteAsync(offset, bytes, Cancellation);
        }

        await AssertRangesAsync(writer);
        await writer.CommitAsync(Cancellation);
        await using var reader = await Backend.OpenAsync(Share, Cancellation);
        await AssertRangesAsync(reader!);

        async Task AssertRangesAsync(IBlobReader blob)
        {
            Assert.Equal(data.Length, blob.Length);
            foreach (var (offset, length) in new[] { (0, data.Length), (8_388_000, 1000), (data.Length - 1, 1), (data.Length, 0) })
            {
                var actual = new byte[length];
                await blob.ReadAsync(offset, actual, Cancellation);
                Assert.True(data.AsSpan(offset, length).SequenceEqual(actual), $"{length} bytes at {offset}");
            }
        }
    }

    [Fact]
    public async Task Disposal_without_a_commit_keeps_the_old_blob()
    {
        await Backend.PutAsync(Share, [1]);
        var writer = await Backend.CreateAsync(Share, 1, Cancellation);
        await writer.WriteAsync(0, new byte[] { 2 }, Cancellation);
        await writer.DisposeAsync();
        await writer.DisposeAsync();

        Assert.Equal([1], await Backend.GetAsync(Share));
    }

    [Fact]
    public async Task A_restart_keeps_what_was_committed_and_nothing_else()
    {
        await Backend.PutAsync(Share, [1, 2]);
        await using var unfinished = await Backend.CreateAsync(Share with { Number = 4 }, 1, Cancellation);
        await unfinished.WriteAsync(0, new byte[] { 9 }, Cancellation);

        await Backend.DisposeAsync();
        Backend = await OpenAsync();

        Assert.Equal([new StoredBlob(Share, 2)], await WalkAsync(null));
        Assert.Equal([1, 2], await Backend.GetAsync(Share));
    }

    [Fact]
    public async Task An_open_reader_never_sees_a_replacement()
    {
        await Backend.PutAsync(Share, [1, 1, 1]);
        await using var reader = await Backend.OpenAsync(Share, Cancellation);
        await Backend.PutAsync(Share, [2, 2, 2, 2]);

        var bytes = new byte[3];
        var error = await Record.ExceptionAsync(async () => await reader!.ReadAsync(0, bytes, Cancellation));

        Assert.True(error is StorageServerException || (error is null && bytes is [1, 1, 1]));
        Assert.Equal([2, 2, 2, 2], await Backend.GetAsync(Share));
    }

    [Fact]
    public async Task Racing_writers_leave_one_whole_blob()
    {
        var rivals = Enumerable.Range(1, 8).Select(rival => Enumerable.Repeat((byte)rival, rival * 10_000).ToArray()).ToList();

        await Task.WhenAll(rivals.Select(bytes => Task.Run(() => Backend.PutAsync(Share, bytes), Cancellation)));

        var stored = await Backend.GetAsync(Share);
        Assert.Single(rivals, bytes => bytes.SequenceEqual(stored));
    }

    [Fact]
    public async Task Deleting_removes_one_blob_and_can_be_repeated()
    {
        await Backend.DeleteAsync(Share, Cancellation);
        await Backend.PutAsync(Share, [1]);
        await Backend.PutAsync(Share with { Number = 30 }, [2]);

        await Backend.DeleteAsync(Share, Cancellation);
        await Backend.DeleteAsync(Share, Cancellation);

        Assert.Null(await Backend.OpenAsync(Share, Cancellation));
        Assert.Equal([30], await Backend.ListAsync(Share.Index, Cancellation));
    }

    [Fact]
    public async Task Deleting_a_share_does_not_disturb_its_neighbours_writer()
    {
        await Task.WhenAll(Enumerable.Range(0, 3).Select(number => Task.Run(async () =>
        {
            var share = Share with { Number = number };
            for (byte round = 0; round < 20; round++)
            {
                await Backend.PutAsync(share, [round]);
                Assert.Equal([round], await Backend.GetAsync(share));
                await Backend.DeleteAsync(share, Cancellation);
            }
        }, Cancellation)));

        await An_empty_store_has_nothing();
    }

    [Fact]
    public async Task A_walk_of_more_than_a_thousand_blobs_is_in_order_and_resumes_anywhere()
    {
        int[] numbers = [0, 2, 10, 100, 255];
        var random = new Random(2);
        var expected = Enumerable.Range(0, 202)
            .Select(_ => new StorageIndex(new UInt128((ulong)random.NextInt64() << 1, 0)))
            .OrderBy(index => index.ToString(), StringComparer.Ordinal)
            .SelectMany(index => numbers.Select(number => new StoredBlob(new(index, number), number + 1)))
            .ToList();
        await Parallel.ForEachAsync(
            expected.AsEnumerable().Reverse(), Cancellation, async (blob, _) => await Backend.PutAsync(blob.Share, new byte[blob.Length]));

        Assert.Equal(expected, await WalkAsync(null));
        Assert.Equal(expected[502..], await WalkAsync(expected[501].Share));
        Assert.Equal(expected[502..], await WalkAsync(expected[501].Share with { Number = 7 }));
        Assert.Empty(await WalkAsync(expected[^1].Share));
        Assert.Equal(numbers, await Backend.ListAsync(expected[0].Share.Index, Cancellation));
    }

    [Fact]
    public async Task An_empty_store_has_room() => Assert.True(await Backend.GetFreeSpaceAsync(Cancellation) is null or > 0);

    private ValueTask<List<StoredBlob>> WalkAsync(ShareId? after) => Backend.WalkAsync(after, Cancellation).ToListAsync(Cancellation);
}
