using Tahoe.Storage.Remote;

namespace Tahoe.Backends.Tests.Remote;

public sealed class UploadTests : RemoteTest
{
    [Theory]
    [InlineData(10_000, 5L << 30)]
    [InlineData(50_000, 4000L << 20)]
    public void Parts_keep_within_a_stores_limits_at_every_size(int maxParts, long maxPartLength)
    {
        foreach (var length in new[] { 1, 8L * Mebibyte * maxParts, (8L * Mebibyte * maxParts) + 1, (9L * Mebibyte * maxParts) - 1, (1L << 42) + (1L << 30) })
        {
            var partLength = PartWriter.PartLengthFor(length, maxParts);
            Assert.InRange(partLength, 5 * Mebibyte, maxPartLength);
            Assert.True(partLength * maxParts >= length);
        }
    }

    [Theory]
    [MemberData(nameof(TestStore.Kinds), MemberType = typeof(TestStore))]
    public async Task A_small_share_is_one_request_and_a_large_one_is_sent_as_it_fills(string kind)
    {
        var backend = await OpenAsync((await CreateStoreAsync(kind)).Connect());
        await backend.PutAsync(Share, Noise(Mebibyte));
        Assert.Equal(1, Enum.GetValues<RequestKind>().Sum(backend.Requests.ForShares));

        var data = Noise(17 * Mebibyte);
        await using var writer = await backend.CreateAsync(Share, data.Length, Cancellation);
        await writer.WriteAsync(0, data.AsMemory(..^1), Cancellation);
        await Wait.UntilAsync("both full parts", () => backend.Requests.ForShares(RequestKind.PutPart) >= 2);
        await writer.WriteAsync(data.Length - 1, data.AsMemory(^1..), Cancellation);
        await writer.CommitAsync(Cancellation);

        Assert.Equal(data, await backend.GetAsync(Share));
    }

    [Fact]
    public async Task The_spool_forgets_old_parts_but_not_the_neighbours_of_a_gap()
    {
        var backend = await OpenAsync((await CreateStoreAsync()).Connect(), Usual with { ReadBackBytes = 0 });
        var data = Noise(96 * Mebibyte);
        const int Gap = 41 * Mebibyte;
        await using var writer = await backend.CreateAsync(Share, data.Length, Cancellation);
        await writer.WriteAsync(0, data.AsMemory(..Gap), Cancellation);
        await writer.WriteAsync(Gap + 1, data.AsMemory((Gap + 1)..), Cancellation);

        var around = new byte[2 * Mebibyte];
        await writer.ReadAsync(Gap - around.Length, around, Cancellation);
        Assert.Equal(data[(Gap - around.Length)..Gap], around);
        await AssertUnavailableAsync(async () => await writer.ReadAsync(0, around, Cancellation));

        await writer.WriteAsync(Gap, data.AsMemory(Gap, 1), Cancellation);
        await writer.CommitAsync(Cancellation);
        var stored = await backend.GetAsync(Share);
        Assert.True(data.AsSpan().SequenceEqual(stored));
    }

    [Theory]
    [InlineData("s3")]
    [InlineData("postgres")]
    public async Task Dead_uploads_are_removed_but_not_live_ones_or_a_neighbours(string kind)
    {
        var place = await CreateStoreAsync(kind);
        var (bare, neighbour) = (Own(place.Connect()), Own((place with { Folder = place.Folder + "0" }).Connect()));
        await neighbour.CreateContainerAsync(Cancellation);
        var dead = await bare.BeginUploadAsync(ObjectKeys.Of(Share with { Number = 9 }), Cancellation);
        await bare.PutPartAsync(dead, 0, 0, new MemoryStream([1]), Cancellation);
        var theirs = await neighbour.BeginUploadAsync(dead.Key, Cancellation);
        var backend = await OpenAsync(place.Connect());
        var live = await backend.CreateAsync(Share, 9 * Mebibyte, Cancellation);
        await live.WriteAsync(0, new byte[8 * Mebibyte], Cancellation);

        await backend.RemoveDebrisAsync(Cancellation);

        Assert.Equal(ObjectKeys.Of(Share), Assert.Single(await bare.ListUploadsAsync("", Cancellation)).Key);
        Assert.Equal([theirs], await neighbour.ListUploadsAsync("", Cancellation));
        await live.DisposeAsync();
        await neighbour.AbortAsync(theirs, Cancellation);
        Assert.Empty(await bare.ListUploadsAsync("", Cancellation));
    }

    [Fact]
    public async Task Postgres_holds_no_transaction_between_writes_and_reads_only_the_chunks_of_a_range()
    {
        var place = await CreateStoreAsync();
        var store = new InterceptedStore((place with { Address = $"{place.Address};Application Name={place.Folder}" }).Connect());
        var backend = await OpenAsync(store);
        await using var source = Npgsql.NpgsqlDataSource.Create(place.Address);
        var data = Noise(9 * Mebibyte);
        var sent = new TaskCompletionSource();
        store.After = request => Task.FromResult(request.Kind == RequestKind.PutPart && sent.TrySetResult());
        await using var writer = await backend.CreateAsync(Share, data.Length, Cancellation);
        await writer.WriteAsync(0, data.AsMemory(..^1), Cancellation);
        await sent.Task.WaitAsync(Wait.Limit, Cancellation);

        var activity = $"SELECT COUNT(*) FILTER (WHERE state LIKE 'idle in%') = 0 AND COUNT(*) > 0 FROM pg_stat_activity WHERE application_name = '{place.Folder}'";
        Assert.Equal(true, await source.CreateCommand(activity).ExecuteScalarAsync(Cancellation));

        await writer.WriteAsync(data.Length - 1, data.AsMemory(^1..), Cancellation);
        await writer.CommitAsync(Cancellation);
        await source.CreateCommand($"DELETE FROM \"{place.Folder}\".chunks WHERE start NOT IN (262144, 524288)").ExecuteNonQueryAsync(Cancellation);
        var range = new byte[1000];
        await store.ReadAsync(ObjectKeys.Of(Share), 524_000, range, Cancellation);
        Assert.Equal(data[524_000..525_000], range);
        Assert.Equal(Core.Shares.StorageFailure.Broken, (await Assert.ThrowsAsync<Core.Shares.StorageServerException>(() => backend.GetAsync(Share))).Failure);
    }

    [Fact]
    public async Task Postgres_addresses_chunks_beyond_four_gibibytes()
    {
        var place = await CreateStoreAsync();
        var store = Own(place.Connect());
        const long Far = 5L << 30;
        var upload = await store.BeginUploadAsync("key", Cancellation);
        await store.PutPartAsync(upload, 640, Far, new MemoryStream([1, 2, 3]), Cancellation);

        // The parts before it are missing, so the store itself must refuse to publish it.
        await Assert.ThrowsAsync<StoreException>(() => store.CompleteAsync(upload, [], Far + 3, Cancellation));
        await using var source = Npgsql.NpgsqlDataSource.Create(place.Address);
        await source.CreateCommand($"UPDATE \"{place.Folder}\".objects SET length = {Far + 3}").ExecuteNonQueryAsync(Cancellation);

        var end = new byte[2];
        await store.ReadAsync("key", Far + 1, end, Cancellation);
        Assert.Equal([2, 3], end);
    }
}
