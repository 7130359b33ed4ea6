using System.Runtime.InteropServices;
using Tahoe.Core.Hashing;

namespace Tahoe.Client.Reading;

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

    /// <summary>Checks every stored node, including those that only other clients read.</summary>
    public async Task CheckWholeAsync()
    {
        var sound = (await ReadAsync(0, 1))[0] == root;
        var parentCount = HashTree.NodeCount(leafCount) / 2;
        for (long first = 0; sound && first < parentCount; first += 1 << WindowHeight)
        {
            var parents = await ReadAsync(first, (int)Math.Min(1 << WindowHeight, parentCount - first));
            var children = await ReadAsync(2 * first + 1, 2 * parents.Length);
            sound = parents.Index().All(parent => parent.Item == HashTree.RootOf(children.AsSpan(2 * parent.Index, 2)));
        }

        if (!sound)
        {
            throw Damaged();
        }
    }

    private ShareDamageException Damaged() => new($"its {name} hashes are damaged");

    private async Task<Hash[]> ReadAsync(long firstNode, int count)
    {
        var bytes = new byte[count * Hash.Length];
        await share.ReadExactlyAsync(treeOffset + firstNode * Hash.Length, bytes, cancellation);
        return MemoryMarshal.Cast<byte, Hash>(bytes).ToArray();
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
        var hashes = await ReadAsync(HashTree.FirstNodeOfRow(row) + (number << height), 1 << height);
        return HashTree.RootOf(hashes) == ancestor ? hashes : throw Damaged();
    }
}
