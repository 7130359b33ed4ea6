using System.Collections.Concurrent;
using Tahoe.Core.Shares;

namespace Tahoe.Backends.Tests.Remote;

[Collection(typeof(Alone))]
public sealed class RestartTests : RemoteTest
{
    [Theory]
    [MemberData(nameof(TestStore.Kinds), MemberType = typeof(TestStore))]
    public async Task A_server_restarted_under_load_loses_nothing_and_never_shows_a_share_as_absent(string kind)
    {
        var backend = await OpenAsync((await CreateStoreAsync(kind)).Connect(), Usual with { Patience = TimeSpan.FromMilliseconds(300) });
        await backend.PutAsync(Share, [7]);
        var acknowledged = new ConcurrentQueue<int>();
        var (next, failures, finished) = (1, 0, false);
        var load = Task.WhenAll(Enumerable.Range(0, 3).Select(_ => Task.Run(WorkAsync, Cancellation)));

        try
        {
            await UntilAsync("writes", () => acknowledged.Count >= 10);
            await TestServers.WhileStoppedAsync(kind, async () =>
            {
                await UntilAsync("failures", () => Volatile.Read(ref failures) >= 3);
                await AssertUnavailableAsync(async () => await backend.OpenAsync(Share with { Number = 9 }, Cancellation));
                await AssertUnavailableAsync(async () => await backend.ListAsync(Share.Index, Cancellation));
                await AssertUnavailableAsync(async () => await backend.WalkAsync(null, Cancellation).CountAsync(Cancellation));
            });
            var before = acknowledged.Count;
            await UntilAsync("service to resume", () => acknowledged.Count >= before + 10);
        }
        finally
        {
            Volatile.Write(ref finished, true);
            await load;
        }

        foreach (var number in acknowledged)
        {
            Assert.Equal(ContentOf(number), await backend.GetAsync(ShareOf(number)));
        }

        Task UntilAsync(string what, Func<bool> condition) => Wait.UntilAsync(what, () => load.IsFaulted || condition());

        async Task WorkAsync()
        {
            while (!Volatile.Read(ref finished))
            {
                try
                {
                    var number = Interlocked.Increment(ref next);
                    await backend.PutAsync(ShareOf(number), ContentOf(number));
                    acknowledged.Enqueue(number);
                    Assert.Equal([Share.Number], await backend.ListAsync(Share.Index, Cancellation));
                    Assert.Equal([7], await backend.GetAsync(Share));
                }
                catch (StorageServerException error) when (error.Failure == StorageFailure.Unavailable)
                {
                    Interlocked.Increment(ref failures);
                }
            }
        }
    }

    private static ShareId ShareOf(int number) => new(new((UInt128)number), 0);

    private static byte[] ContentOf(int number) => Noise(number % 8 == 0 ? 9 * Mebibyte : 5000, number);
}
