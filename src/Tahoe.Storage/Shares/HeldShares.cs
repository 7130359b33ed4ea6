using Tahoe.Core.Shares;
using Tahoe.Storage.Accounts;
using Tahoe.Storage.Containers;

namespace Tahoe.Storage.Shares;

/// <summary>Every share under one index, open for reading.</summary>
internal sealed class HeldShares : IAsyncDisposable
{
    public Dictionary<int, Container> Intact { get; } = [];

    /// <summary>Shares whose header cannot be read, so that their kind and their owner are unknown.</summary>
    public List<int> Damaged { get; } = [];

    public bool IsEmpty => Intact.Count == 0 && Damaged.Count == 0;

    public bool Contains(int number) => Intact.ContainsKey(number) || Damaged.Contains(number);

    public HashSet<int> Numbers(ShareKind kind) => [.. Intact.Where(share => share.Value.Header.Kind == kind).Select(share => share.Key)];

    /// <summary>What leasing some of the intact shares, as they are, asks of a quota.</summary>
    public IEnumerable<Claim> Claims(IEnumerable<int> numbers) =>
        numbers.Select(number => new Claim(number, Intact[number].Header.DataLength, Intact[number].Header.DataLength));

    public async ValueTask DisposeAsync()
    {
        foreach (var container in Intact.Values)
        {
            await container.DisposeAsync();
        }
    }
}
