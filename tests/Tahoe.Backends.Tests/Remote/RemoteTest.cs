using Tahoe.Core.Shares;
using Tahoe.Storage.Remote;

namespace Tahoe.Backends.Tests.Remote;

/// <summary>Opens backends on the test servers, and closes and removes them afterwards.</summary>
public abstract class RemoteTest : IAsyncDisposable
{
    internal const int Mebibyte = 1 << 20;

    internal static readonly ShareId Share = new(new StorageIndex(1), 3);
    internal static readonly RemoteOptions Usual = new(Path.GetTempPath());

    private readonly Stack<Func<Task>> endings = [];

    internal static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    public async ValueTask DisposeAsync()
    {
        GC.SuppressFinalize(this);
        foreach (var ending in endings)
        {
            await ending();
        }
    }

    internal static byte[] Noise(int length, int seed = 0)
    {
        var bytes = new byte[length];
        new Random(seed).NextBytes(bytes);
        return bytes;
    }

    internal static async Task<StorageServerException> AssertUnavailableAsync(Func<Task> call)
    {
        var error = await Assert.ThrowsAsync<StorageServerException>(call);
        Assert.Equal(StorageFailure.Unavailable, error.Failure);
        return error;
    }

    /// <param name="kind">Where any store will do, the quickest.</param>
    internal async Task<TestStore> CreateStoreAsync(string kind = "postgres")
    {
        var store = await TestStore.CreateAsync(kind);
        endings.Push(store.RemoveAsync);
        return store;
    }

    internal async Task<RemoteBackend> OpenAsync(IObjectStore store, RemoteOptions? options = null) =>
        Own(await RemoteBackend.OpenAsync(store, options ?? Usual, TimeProvider.System, Cancellation));

    internal T Own<T>(T resource)
        where T : IAsyncDisposable
    {
        lock (endings)
        {
            endings.Push(() => resource.DisposeAsync().AsTask());
        }

        return resource;
    }
}
