using Tahoe.Core.Shares;

namespace Tahoe.Storage.Remote;

/// <summary>Knows which keys are being uploaded, and so which of the store's unfinished uploads are dead.</summary>
internal sealed class OpenUploads(IObjectStore store)
{
    private readonly List<string> keys = [];

    /// <summary>Comes before the upload begins.</summary>
    public void Add(string key)
    {
        lock (keys)
        {
            keys.Add(key);
        }
    }

    public void Remove(string key)
    {
        lock (keys)
        {
            keys.Remove(key);
        }
    }

    /// <exception cref="StorageServerException">Some may be left.</exception>
    public async Task AbortDeadAsync(CancellationToken cancellation)
    {
        // A store that goes on listing what was aborted must not keep this looping.
        HashSet<PartedUpload> previous = [];
        while (true)
        {
            var listed = await store.ListUploadsAsync(ObjectKeys.Shares, cancellation);
            List<PartedUpload> dead;
            lock (keys)
            {
                dead = [.. listed.Where(upload => !keys.Contains(upload.Key) && !previous.Contains(upload))];
            }

            if (dead.Count == 0)
            {
                return;
            }

            foreach (var upload in dead)
            {
                await store.AbortAsync(upload, cancellation);
            }

            previous = [.. listed];
        }
    }
}
