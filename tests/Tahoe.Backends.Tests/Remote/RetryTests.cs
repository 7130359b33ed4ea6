using Tahoe.Core.Shares;
using Tahoe.Storage.Remote;

namespace Tahoe.Backends.Tests.Remote;

public sealed class RetryTests : RemoteTest
{
    [Theory]
    [MemberData(nameof(TestStore.Kinds), MemberType = typeof(TestStore))]
    public async Task Throttling_and_lost_replies_are_ridden_out(string kind)
    {
        var store = new InterceptedStore((await CreateStoreAsync(kind)).Connect());
        var backend = await OpenAsync(store, Usual with { Patience = Wait.Limit });
        HashSet<(StoreRequest, StoreProblem)> failed = [];
        Task FailOnce(StoreRequest request, StoreProblem problem)
        {
            lock (failed)
            {
                return ObjectKeys.IsShare(request.Key) && failed.Add((request, problem)) ? throw new StoreException(problem, "injected") : Task.CompletedTask;
            }
        }

        store.Before = request => FailOnce(request, StoreProblem.Busy);
        store.After = request => FailOnce(request, StoreProblem.Endpoint);
        var (small, large) = (Noise(100), Noise(9 * Mebibyte));

        await backend.PutAsync(Share, small);
        await backend.PutAsync(Share with { Number = 4 }, large);

        Assert.Equal(small, await backend.GetAsync(Share));
        Assert.Equal(large, await backend.GetAsync(Share with { Number = 4 }));
        Assert.Equal(3, backend.Requests.ForShares(RequestKind.Put));
    }

    [Fact]
    public async Task A_refusal_is_not_repeated_and_is_no_damage()
    {
        var store = new InterceptedStore((await CreateStoreAsync()).Connect());
        var backend = await OpenAsync(store);

        store.Before = request => ObjectKeys.IsShare(request.Key) ? throw new StoreException(StoreProblem.Permission, "injected") : Task.CompletedTask;
        await AssertUnavailableAsync(() => backend.GetAsync(Share));
        Assert.Equal(1, backend.Requests.ForShares(RequestKind.Read));

        store.Before = request => request.Kind == RequestKind.Put ? throw new StoreException(StoreProblem.Full, "injected") : Task.CompletedTask;
        Assert.Equal(StorageFailure.NoSpace, (await Assert.ThrowsAsync<StorageServerException>(() => backend.PutAsync(Share, [1]))).Failure);
    }

    [Fact]
    public async Task A_silent_store_is_given_up_on()
    {
        var clock = new Microsoft.Extensions.Time.Testing.FakeTimeProvider();
        var silent = new InterceptedStore((await CreateStoreAsync()).Connect()) { Before = _ => new TaskCompletionSource().Task };
        var backend = Own(RemoteBackend.OpenForReading(silent, Usual, clock));

        var reading = backend.GetAsync(Share);
        await Wait.UntilAsync("the read to fail", () =>
        {
            clock.Advance(TimeSpan.FromSeconds(5));
            return reading.IsCompleted;
        });

        Assert.Contains("no answer in time", (await AssertUnavailableAsync(() => reading)).Message);
    }

    [Theory]
    [InlineData("Read", 1000, 2)]
    [InlineData("Read", 4 * Mebibyte, 1)]
    [InlineData("Put", 8 * Mebibyte, 1)]
    [InlineData("Delete", 0, 1)]
    public async Task Silence_is_met_with_a_second_attempt_only_if_a_client_can_wait_for_it(string kind, int bytes, int expected)
    {
        var (clock, attempts, key) = (new Microsoft.Extensions.Time.Testing.FakeTimeProvider(), 0, ObjectKeys.Of(Share));
        var silent = new InterceptedStore((await CreateStoreAsync()).Connect())
        {
            Before = request =>
            {
                attempts += request.Key == key ? 1 : 0;
                return new TaskCompletionSource().Task;
            },
        };
        var (store, started) = (Own(new RetryingStore(silent, Retries.Patience, clock)), clock.GetTimestamp());

        var sending = kind switch
        {
            "Read" => store.ReadAsync(key, 0, new byte[bytes], Cancellation),
            "Put" => store.PutSmallAsync(key, new byte[bytes], Cancellation),
            _ => store.DeleteAsync(key, Cancellation),
        };
        await Wait.UntilAsync("the request to fail", () =>
        {
            // Time stops short of the five minutes that a store which still answers may take.
            clock.Advance(TimeSpan.FromSeconds(clock.GetElapsedTime(started).TotalSeconds < 280 ? 2 : 0));
            return sending.IsCompleted;
        });

        await AssertUnavailableAsync(() => sending);
        Assert.Equal(expected, attempts);
    }

    [Theory]
    [MemberData(nameof(TestStore.Kinds), MemberType = typeof(TestStore))]
    public async Task A_missing_container_is_never_an_empty_one(string kind)
    {
        var backend = Own(RemoteBackend.OpenForReading(new TestStore(kind) { Container = "absent" }.Connect(), Usual, TimeProvider.System));

        Assert.Contains("There is no", (await AssertUnavailableAsync(async () => await backend.OpenAsync(Share, Cancellation))).Message);
        await AssertUnavailableAsync(async () => await backend.ListAsync(Share.Index, Cancellation));
    }
}
