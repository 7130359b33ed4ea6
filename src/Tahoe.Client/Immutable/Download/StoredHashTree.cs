using System.Runtime.InteropServices;
using Tahoe.Core.Hashing;

namespace Tahoe.Client.Immutable.Download;

/// <summary>Reads verified leaves from a hash tree in a share, at a cost that does not grow with the file.</summary>
/// <remarks>
/// Leaves are fetched 256 at a time and hashed up to their common ancestor, eight rows higher.
/// That ancestor is read and checked the same way, until the trusted root is reached.
/// </remarks>
internal sealed class StoredHashTree(ShareBytes share, long treeOffset, long leafCount, Hash root, string name, CancellationToken cancellation)
{
    private const int WindowHeight = 8;

    // A download's steps in flight never span more windows than this.
    private const int WindowsKeptPerRow = 4;

    private readonly Dictionary<(int Row, long Slot), (long Number, Task<Hash[]> Hashes)> windows = [];

    public async Task<Hash[]> LeavesAsync(long first, int count)
    {
        var leaves = new Hash[count];
        for (var leaf = 0; leaf < count; leaf++)
        {
            leaves[leaf] = await NodeAsync(HashTree.Depth(leafCount), first + leaf);
        }

        return leaves;
    }

    private async ValueTask<Hash> NodeAsync(int row, long position)
    {
        if (row == 0)
        {
            return root;
        }

        var height = Math.Min(row, WindowHeight);
        var hashes = await WindowAsync(row, height, position >> height);
        return hashes[position % hashes.Length];
    }

    private Task<Hash[]> WindowAsync(int row, int height, long number)
    {
        lock (windows)
        {
            var slot = (row, number % WindowsKeptPerRow);
            if (!windows.TryGetValue(slot, out var window) || window.Number != number)
            {
                windows[slot] = window = (number, LoadAsync(row, height, number));
            }

            return window.Hashes;
        }
    }

    private async Task<Hash[]> LoadAsync(int row, int height, long number)
    {
        var ancestor = await NodeAsync(row - height, number);
        var bytes = new byte[Hash.Length << height];
        await share.ReadExactlyAsync(treeOffset + (HashTree.FirstNodeOfRow(row) + (number << height)) * Hash.Length, bytes, cancellation);
        var hashes = MemoryMarshal.Cast<byte, Hash>(bytes).ToArray();
        return HashTree.RootOf(hashes) == ancestor ? hashes : throw new ShareDamageException($"its {name} hashes are damaged");
    }
}
