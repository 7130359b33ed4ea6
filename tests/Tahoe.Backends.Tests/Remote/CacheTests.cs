using Microsoft.Extensions.Time.Testing;
using Tahoe.Storage.Remote;

namespace Tahoe.Backends.Tests.Remote;

public sealed class CacheTests : RemoteTest
{
    [Theory]
    [InlineData(64, 1 + 3)]
    [InlineData(16, 1 + 3)]
    [InlineData(0, 1 + 24)]
    public async Task Many_small_reads_cost_few_requests_with_any_cache_and_are_right_with_none(int cacheMebibytes, int requests)
    {
        var place = await CreateStoreAsync();
        var data = Noise(24 * Mebibyte);
        await Own(place.Connect()).PutAsync(ObjectKeys.Of(Share), new MemoryStream(data), Cancellation);
        var backend = Own(RemoteBackend.OpenForReading(place.Connect(), Usual with { CacheBytes = cacheMebibytes * Mebibyte }, new FakeTimeProvider()));

        var read = new byte[data.Length];
        for (var offset = 0; offset < data.Length; offset += Mebibyte)
        {
            await using var reader = await backend.OpenAsync(Share, Cancellation);
            await reader!.ReadAsync(offset, read.AsMemory(offset, Mebibyte), Cancellation);
        }

        Assert.True(data.AsSpan().SequenceEqual(read));
        Assert.Equal(requests, backend.Requests.ForShares(RequestKind.Read));
    }

    [Fact]
    public async Task An_answer_from_before_a_write_is_not_served_after_it()
    {
        var store = new InterceptedStore((await CreateStoreAsync()).Connect());
        var backend = await OpenAsync(store);
        await backend.PutAsync(Share, [1]);
        var (answered, release) = (new TaskCompletionSource(), new TaskCompletionSource());
        store.After = request => request.Key == ObjectKeys.Of(Share) && answered.TrySetResult() ? release.Task : Task.CompletedTask;
        var early = backend.GetAsync(Share);
        await answered.Task.WaitAsync(Wait.Limit, Cancellation);

        await backend.PutAsync(Share, [2]);
        release.SetResult();
        await early;

        Assert.Equal([2], await backend.GetAsync(Share));
    }

    [Fact]
    public async Task A_write_that_failed_but_landed_is_seen()
    {
        var store = new InterceptedStore((await CreateStoreAsync()).Connect());
        var backend = await OpenAsync(store);
        var (old, replacement) = (Noise(Mebibyte, 1), Noise(Mebibyte, 2));
        await backend.PutAsync(Share, old);
        Assert.Equal(old, await backend.GetAsync(Share));

        store.After = request => request.Kind == RequestKind.Put ? throw new StoreException(StoreProblem.Refused, "injected") : Task.CompletedTask;
        await AssertUnavailableAsync(() => backend.PutAsync(Share, replacement));

        Assert.Equal(replacement, await backend.GetAsync(Share));
    }

    [Theory]
    [MemberData(nameof(TestStore.Kinds), MemberType = typeof(TestStore))]
    public async Task A_reader_never_mixes_two_versions(string kind)
    {
        var place = await CreateStoreAsync(kind);
        var (bare, backend) = (Own(place.Connect()), Own(RemoteBackend.OpenForReading(place.Connect(), Usual, new FakeTimeProvider())));
        await bare.PutAsync(ObjectKeys.Of(Share), new MemoryStream(Noise(100_000, 1)), Cancellation);
        await using var reader = await backend.OpenAsync(Share, Cancellation);

        await bare.PutAsync(ObjectKeys.Of(Share), new MemoryStream(Noise(100_000, 2)), Cancellation);

        await AssertUnavailableAsync(async () => await reader!.ReadAsync(99_000, new byte[10], Cancellation));
        Assert.Equal(Noise(100_000, 2), await backend.GetAsync(Share));
    }
}
