using System.Diagnostics.CodeAnalysis;
using System.Security.Cryptography;
using Tahoe.Core.Grid;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Placement;

/// <summary>Each file has its own order of servers, the same for every client, so readers look first where the writer put the shares.</summary>
internal static class ServerOrder
{
    private static readonly Comparer<byte[]> Bytewise = Comparer<byte[]>.Create((left, right) => left.AsSpan().SequenceCompareTo(right));

    [SuppressMessage("Security", "CA5350", Justification = "The protocol fixes SHA-1, which only shuffles here.")]
    public static IReadOnlyList<GridServer> For(StorageIndex index, IEnumerable<GridServer> servers, IReadOnlyCollection<string> preferred)
    {
        var file = index.ToBytes();
        return [.. servers
            .OrderBy(server => !preferred.Contains(server.Id))
            .ThenBy(server => SHA1.HashData([.. file, .. server.PermutationSeed.Span]), Bytewise)];
    }
}
