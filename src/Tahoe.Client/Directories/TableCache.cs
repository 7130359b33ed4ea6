using Tahoe.Core.Caps;
using Tahoe.Core.Mutable;

namespace Tahoe.Client.Directories;

/// <summary>The mutable directories used last. One is reused only once the servers have shown that its version is still the newest.</summary>
internal sealed class TableCache
{
    private const long MaxBytes = 16 << 20, Overhead = 1024;

    private readonly Lock gate = new();
    private readonly Dictionary<DirectoryCap, LinkedListNode<(MutableVersion Version, DirectoryTable Table)>> byCap = [];
    private readonly LinkedList<(MutableVersion Version, DirectoryTable Table)> byAge = [];
    private long bytes;

    public DirectoryTable? Find(DirectoryCap directory, MutableVersion version)
    {
        lock (gate)
        {
            return byCap.TryGetValue(directory, out var kept) && kept.Value.Version.Equals(version) ? Keep(version, kept.Value.Table) : null;
        }
    }

    public DirectoryTable Keep(MutableVersion version, DirectoryTable table)
    {
        lock (gate)
        {
            Drop(table.Cap);
            if (table.Size + Overhead <= MaxBytes)
            {
                byCap[table.Cap] = byAge.AddLast((version, table));
                for (bytes += table.Size + Overhead; bytes > MaxBytes;)
                {
                    Drop(byAge.First!.Value.Table.Cap);
                }
            }
        }

        return table;
    }

    private void Drop(DirectoryCap directory)
    {
        if (byCap.Remove(directory, out var kept))
        {
            byAge.Remove(kept);
            bytes -= kept.Value.Table.Size + Overhead;
        }
    }
}
