using Tahoe.Core.Caps;
using Tahoe.Core.Hashing;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Mutable.Surveys;

/// <summary>The memories of the mutable files used last.</summary>
internal sealed class RecentFiles
{
    private const int Generation = 512;

    private readonly Lock gate = new();

    // The fingerprint is part of the name, or a cap with some other key could plant versions under a file's storage index.
    private Dictionary<(StorageIndex, Hash), FileMemory> young = [], old = [];

    public FileMemory Of(MutableCap cap)
    {
        var name = (cap.Verifier.StorageIndex, cap.Fingerprint);
        lock (gate)
        {
            if (!young.TryGetValue(name, out var memory))
            {
                memory = old.GetValueOrDefault(name) ?? new();
                if (young.Count == Generation)
                {
                    (old, young) = (young, []);
                }

                young[name] = memory;
            }

            return memory;
        }
    }
}
