using Tahoe.Core.Shares;

namespace Tahoe.Core.Grid;

/// <summary>A storage server that a client can use now.</summary>
/// <param name="Id">As announced: <c>v0-</c> and the server's public key, or any name given in servers.yaml.</param>
/// <param name="PermutationSeed">Decides the server's place in each file's server order.</param>
/// <param name="TubId">The 20 bytes from which lease secrets and write enablers for this server derive.</param>
/// <param name="Version">Its latest version reply.</param>
public sealed record GridServer(
    string Id,
    string Nickname,
    ReadOnlyMemory<byte> PermutationSeed,
    ReadOnlyMemory<byte> TubId,
    ServerVersion Version,
    IStorageServer Storage)
{
    /// <summary>False if the client has grid managers and none of them certifies this server. It can still be read.</summary>
    public bool TakesNewShares { get; init; } = true;

    /// <summary>A short name for messages.</summary>
    public override string ToString()
    {
        var key = Id.StartsWith("v0-", StringComparison.Ordinal) ? Id[3..Math.Min(Id.Length, 11)] : Id;
        return Nickname.Length == 0 ? key : $"{Nickname} [{key}]";
    }
}
