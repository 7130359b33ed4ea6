using Tahoe.Core.Shares;

namespace Tahoe.Storage.Immutable;

/// <summary>The uploads in flight, at most one per share.</summary>
internal sealed class UploadTable(int capacity)
{
    private readonly Dictionary<StorageIndex, List<Upload>> byIndex = [];
    private TaskCompletionSource? firstArrival;
    private int count;

    public Upload? Find(ShareId share)
    {
        lock (byIndex)
        {
            return byIndex.GetValueOrDefault(share.Index)?.Find(upload => upload.Share == share);
        }
    }

    public bool Contains(StorageIndex index)
    {
        lock (byIndex)
        {
            return byIndex.ContainsKey(index);
        }
    }

    public List<Upload> Snapshot()
    {
        lock (byIndex)
        {
            return [.. byIndex.Values.SelectMany(uploads => uploads)];
        }
    }

    /// <returns>False if the table is full.</returns>
    public bool TryAdd(Upload upload)
    {
        lock (byIndex)
        {
            if (count >= capacity)
            {
                return false;
            }

            if (!byIndex.TryGetValue(upload.Share.Index, out var uploads))
            {
                byIndex[upload.Share.Index] = uploads = [];
            }

            uploads.Add(upload);
            count++;
            firstArrival?.SetResult();
            firstArrival = null;
            return true;
        }
    }

    public void Remove(Upload upload)
    {
        lock (byIndex)
        {
            var uploads = byIndex[upload.Share.Index];
            uploads.Remove(upload);
            count--;
            if (uploads.Count == 0)
            {
                byIndex.Remove(upload.Share.Index);
            }
        }
    }

    public Task WaitForAnyAsync(CancellationToken cancellation)
    {
        lock (byIndex)
        {
            return count > 0
                ? Task.CompletedTask
                : (firstArrival ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task.WaitAsync(cancellation);
        }
    }
}
