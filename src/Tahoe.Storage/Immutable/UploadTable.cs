using Tahoe.Core.Accounts;
using Tahoe.Core.Shares;
using Tahoe.Storage.Accounts;

namespace Tahoe.Storage.Immutable;

/// <summary>The uploads in flight, at most one per share.</summary>
internal sealed class UploadTable(int capacity)
{
    private readonly Dictionary<StorageIndex, List<Upload>> byIndex = [];
    private readonly Dictionary<AccountId, int> byAccount = [];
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

    /// <returns>False if the table is full, or an account has its portion of it.</returns>
    public bool TryAdd(Upload upload)
    {
        lock (byIndex)
        {
            if (count >= capacity || (upload.Lease.Allowance is { } allowance && HasItsPortion(allowance.Account)))
            {
                return false;
            }

            if (!byIndex.TryGetValue(upload.Share.Index, out var uploads))
            {
                byIndex[upload.Share.Index] = uploads = [];
            }

            uploads.Add(upload);
            Count(upload, +1);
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
            Count(upload, -1);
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

    private bool HasItsPortion(AccountId account) => account.Lineage.Any(covering => byAccount.GetValueOrDefault(covering) >= Portion.Of(covering, capacity));

    private void Count(Upload upload, int change)
    {
        count += change;
        foreach (var covering in upload.Lease.Allowance?.Account.Lineage ?? [])
        {
            if ((byAccount[covering] = byAccount.GetValueOrDefault(covering) + change) == 0)
            {
                byAccount.Remove(covering);
            }
        }
    }
}
