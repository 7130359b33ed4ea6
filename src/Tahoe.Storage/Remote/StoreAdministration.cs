using System.Security.Cryptography;
using Tahoe.Core.Shares;

namespace Tahoe.Storage.Remote;

/// <summary>What an operator does to a store before a server uses it. Both are safe beside a running server.</summary>
public static class StoreAdministration
{
    /// <returns>False if the bucket, container or schema was already there.</returns>
    /// <exception cref="StorageServerException">Its message names what is wrong.</exception>
    public static Task<bool> CreateContainerAsync(IObjectStore store, TimeProvider clock, CancellationToken cancellation) =>
        new RetryingStore(store, TimeSpan.Zero, clock).CreateContainerAsync(cancellation);

    /// <summary>Makes each kind of request that a server makes, on a probe of its own.</summary>
    /// <param name="passed">Is told the name of each step that worked.</param>
    /// <exception cref="StorageServerException">Its message names the step and what is wrong.</exception>
    public static async Task CheckAsync(IObjectStore bare, Action<string> passed, TimeProvider clock, CancellationToken cancellation)
    {
        var store = new RetryingStore(bare, TimeSpan.Zero, clock);
        var (key, content) = ($"{ObjectKeys.Probes}{Guid.NewGuid():N}", RandomNumberGenerator.GetBytes(1024));
        await StepAsync("write", () => store.PutSmallAsync(key, content, cancellation));
        try
        {
            await StepAsync("read", async () =>
                Expect(await store.ReadSmallAsync(key, cancellation) is { } read && read.SequenceEqual(content), "gave back other bytes than were written"));
            await StepAsync("list", async () =>
                Expect((await store.ListAsync(key, null, null, cancellation)).Objects.Contains((key, content.Length)), "does not list what was just written"));
            await StepAsync("upload in parts", async () =>
            {
                var upload = await store.BeginUploadAsync(key, cancellation);
                await store.CompleteAsync(upload, [await store.PutPartAsync(upload, 0, 0, new MemoryStream(content), cancellation)], content.Length, cancellation);
                await store.ListUploadsAsync(key, cancellation);
                await store.AbortAsync(await store.BeginUploadAsync(key, cancellation), cancellation);
            });
        }
        catch (StorageServerException)
        {
            await store.DeleteAsync(key, cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            throw;
        }

        await StepAsync("delete", async () =>
        {
            await store.DeleteAsync(key, cancellation);
            Expect(await store.ReadSmallAsync(key, cancellation) is null, "still has what was just deleted");
        });

        void Expect(bool condition, string otherwise)
        {
            if (!condition)
            {
                throw new StorageServerException(StorageFailure.Broken, $"The service behind {store.Name} {otherwise}.");
            }
        }

        async Task StepAsync(string name, Func<Task> step)
        {
            try
            {
                await step();
                passed(name);
            }
            catch (StorageServerException error)
            {
                throw new StorageServerException(error.Failure, $"Cannot {name}. {error.Message}");
            }
        }
    }
}
