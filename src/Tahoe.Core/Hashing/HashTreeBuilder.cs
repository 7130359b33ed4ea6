namespace Tahoe.Core.Hashing;

/// <summary>Builds a <see cref="HashTree"/> leaf by leaf, holding one hash per row however large it is.</summary>
/// <param name="emit">Receives each node, with its number, as soon as it is known.</param>
public sealed class HashTreeBuilder(long leafCount, Action<long, Hash> emit)
{
    private readonly Hash[] leftOfRow = new Hash[HashTree.Depth(leafCount) + 1];
    private long added;

    public Hash Root => added >= Math.Max(leafCount, 1) ? leftOfRow[0] : throw new InvalidOperationException("The tree still lacks leaves.");

    /// <summary>The last leaf also pads the tree and completes it.</summary>
    public void Add(Hash leaf)
    {
        if (added >= leafCount)
        {
            throw new InvalidOperationException("The tree has all its leaves.");
        }

        Climb(leaf);
        while (added >= leafCount && added < 1L << (leftOfRow.Length - 1))
        {
            Climb(HashTree.Padding(added));
        }
    }

    private void Climb(Hash hash)
    {
        var position = added++;
        for (var row = leftOfRow.Length - 1; ; row--, position /= 2)
        {
            emit(HashTree.FirstNodeOfRow(row) + position, hash);
            if (position % 2 == 0)
            {
                leftOfRow[row] = hash;
                return;
            }

            hash = HashTree.Parent(leftOfRow[row], hash);
        }
    }
}
