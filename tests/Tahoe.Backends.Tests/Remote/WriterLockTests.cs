using Tahoe.Storage.Remote;

namespace Tahoe.Backends.Tests.Remote;

public sealed class WriterLockTests : RemoteTest
{
    private static RemoteOptions Elsewhere => Usual with { Claim = WriterClaim.ForThisProcess() with { Place = $"{Guid.NewGuid()}" } };

    [Theory]
    [MemberData(nameof(TestStore.Kinds), MemberType = typeof(TestStore))]
    public async Task A_second_writer_is_refused_but_a_neighbour_is_not(string kind)
    {
        var place = await CreateStoreAsync(kind);
        var first = await OpenAsync(place.Connect());
        var neighbour = await OpenAsync((await CreateStoreAsync(kind)).Connect());

        Assert.Contains("already writing", (await AssertUnavailableAsync(() => OpenAsync(place.Connect()))).Message);

        await first.PutAsync(Share, [1]);
        Assert.Null(await neighbour.OpenAsync(Share, Cancellation));
    }

    [Fact]
    public async Task A_writer_on_another_machine_answers_the_knock_and_keeps_the_store()
    {
        var place = await CreateStoreAsync();
        var (holder, newcomer) = (new InterceptedStore(place.Connect()), new InterceptedStore(place.Connect()));
        var first = await OpenAsync(holder, Elsewhere);

        // However busy this machine is, the holder gets its turn before the newcomer looks again.
        var (knocked, answered) = (false, new TaskCompletionSource());
        holder.After = request => Task.FromResult(request.Kind == RequestKind.Delete && answered.TrySetResult());
        newcomer.After = request => Task.FromResult(knocked |= request is { Kind: RequestKind.Put, Key: ObjectKeys.Knock });
        newcomer.Before = _ => knocked ? answered.Task : Task.CompletedTask;

        await AssertUnavailableAsync(() => OpenAsync(newcomer));
        await first.PutAsync(Share, [1]);
    }

    [Fact]
    public async Task A_writer_that_was_cut_off_is_replaced_and_neither_writes_nor_serves_again()
    {
        var place = await CreateStoreAsync();
        var link = new InterceptedStore(place.Connect());
        var first = await OpenAsync(link, Elsewhere);
        await first.PutAsync(Share, [1]);
        await first.GetAsync(Share);
        link.Before = _ => throw new StoreException(StoreProblem.Endpoint, "injected");

        var second = await OpenAsync(place.Connect());
        link.Before = _ => Task.CompletedTask;

        await AssertUnavailableAsync(() => first.PutAsync(Share, [3]));
        Assert.Equal([1], await second.GetAsync(Share));
        await AssertUnavailableAsync(() => first.GetAsync(Share));
        await AssertUnavailableAsync(() => first.WatchLockAsync(Cancellation).WaitAsync(Wait.Limit, Cancellation));
        await first.DisposeAsync();
        await AssertUnavailableAsync(() => OpenAsync(place.Connect()));
    }

    [Fact]
    public async Task A_write_that_lands_after_its_writer_was_replaced_is_not_acknowledged()
    {
        var place = await CreateStoreAsync();
        var link = new InterceptedStore(place.Connect());
        var first = await OpenAsync(link, Elsewhere);
        var (sent, replaced) = (new TaskCompletionSource(), new TaskCompletionSource());
        link.Before = request => (ObjectKeys.IsShare(request.Key) && sent.TrySetResult()) || sent.Task.IsCompleted ? replaced.Task : Task.CompletedTask;
        var writing = first.PutAsync(Share, [1]);
        await sent.Task.WaitAsync(Wait.Limit, Cancellation);

        await OpenAsync(place.Connect());
        replaced.SetResult();

        await AssertUnavailableAsync(() => writing);
    }

    [Fact]
    public async Task A_process_seen_to_be_dead_is_replaced_without_a_knock()
    {
        var place = await CreateStoreAsync();
        var store = new InterceptedStore(place.Connect());
        await store.PutSmallAsync(ObjectKeys.Writer, (WriterClaim.ForThisProcess() with { Started = "1" }).ToBytes(), Cancellation);
        List<string> written = [];
        store.Before = request =>
        {
            written.AddRange(request.Kind == RequestKind.Put ? [request.Key] : []);
            return Task.CompletedTask;
        };

        await OpenAsync(store);

        Assert.Equal([ObjectKeys.Writer], written);
    }

    [Fact]
    public async Task Of_several_that_start_together_one_can_write()
    {
        var place = await CreateStoreAsync();

        var attempts = Enumerable.Range(0, 4).Select(_ => Task.Run(() => OpenAsync(place.Connect()), Cancellation)).ToList();
        await ((Task)Task.WhenAll(attempts)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);

        var failures = await Task.WhenAll(attempts.Select(attempt => Record.ExceptionAsync(async () => await (await attempt).PutAsync(Share, [1])).AsTask()));
        Assert.Single(failures, failure => failure is null);
    }
}
