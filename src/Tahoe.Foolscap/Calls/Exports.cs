using Tahoe.Foolscap.Banana;

namespace Tahoe.Foolscap.Calls;

/// <summary>The objects that the peer holds references to, each with the number of times it was sent and not given back.</summary>
internal sealed class Exports
{
    public const int MaxCount = 65_536;

    private readonly Lock gate = new();
    private readonly Dictionary<LocalObject, (long Id, long Count)> sent = [];
    private readonly Dictionary<long, LocalObject> byId = [];
    private long lastId;

    public int Count
    {
        get
        {
            lock (gate)
            {
                return byId.Count;
            }
        }
    }

    public Group Add(LocalObject target)
    {
        lock (gate)
        {
            var (id, count) = sent.TryGetValue(target, out var known) ? known : (++lastId, 0);
            (sent[target], byId[id]) = ((id, count + 1), target);
            return new("my-reference", [id, target.InterfaceName.ToBytes()]);
        }
    }

    public LocalObject? Find(long id)
    {
        lock (gate)
        {
            return byId.GetValueOrDefault(id);
        }
    }

    public Task ReleaseAsync(long id, long count)
    {
        LocalObject? target;
        lock (gate)
        {
            if (!byId.TryGetValue(id, out target))
            {
                return Task.CompletedTask;
            }

            if (sent[target].Count - count is > 0 and var left)
            {
                sent[target] = (id, left);
                return Task.CompletedTask;
            }

            sent.Remove(target);
            byId.Remove(id);
        }

        return target.ReleaseAsync();
    }

    public async Task ReleaseAllAsync()
    {
        long[] ids;
        lock (gate)
        {
            ids = [.. byId.Keys];
        }

        foreach (var id in ids)
        {
            await ReleaseAsync(id, long.MaxValue).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }
}
