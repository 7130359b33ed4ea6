using System.Collections.ObjectModel;
using System.Security.Cryptography;
using Tahoe.Core.Grid;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Placement;

/// <summary>What one upload knows about one server.</summary>
internal sealed class Candidate(GridServer server, LeaseSecrets lease, bool hasRoom)
{
    public const string Uncertified = "has no valid grid-manager certificate";

    // A refusal may only mean that someone else is sending that very share, so other shares are offered too.
    private const int MaxRefusals = 3;

    private int refusals;

    public GridServer Server => server;

    public LeaseSecrets Lease => lease;

    /// <summary>The same on every attempt, so that an upload cut off by a crash can take up its own allocations again.</summary>
    public Secret UploadSecret => field ??= new(HMACSHA256.HashData(lease.Renew.Bytes, "upload secret"u8));

    public bool Asked { get; set; }

    /// <summary>Complete shares that count for this upload, and on which it holds a lease.</summary>
    public HashSet<int> Held { get; } = [];

    /// <summary>Those of <see cref="Held"/> that this upload has sent, or read back whole.</summary>
    public HashSet<int> Proven { get; } = [];

    /// <summary>Complete shares that turned out to be damaged, or of some other file.</summary>
    public HashSet<int> Unusable { get; } = [];

    /// <summary>Shares that the server has made room for, and that are not yet complete.</summary>
    public HashSet<int> Allocated { get; } = [];

    public HashSet<int> Refused { get; } = [];

    /// <summary>What the server listed after an earlier refusal. To refuse one of these again means that its copy is damaged.</summary>
    public IReadOnlySet<int> Listed { get; set; } = ReadOnlySet<int>.Empty;

    public string? Failure { get; private set; }

    public bool TakesMore => hasRoom && server.TakesNewShares && Failure is null && refusals < MaxRefusals;

    public bool MayTake(int share) => TakesMore && !Refused.Contains(share) && !Unusable.Contains(share);

    public void Fail(string reason) => Failure ??= reason;

    public void NoteRefusal(IReadOnlyCollection<int> shares)
    {
        Refused.UnionWith(shares);
        refusals += shares.Count > 0 ? 1 : 0;
    }

    public void ForgetRefusals()
    {
        Refused.Clear();
        refusals = 0;
    }

    public override string ToString()
    {
        string?[] facts =
        [
            List("holds", Held),
            List("has an unusable copy of", Unusable),
            Failure is null ? List("has room for", Allocated) : null,
            List("refused", Refused),
            hasRoom ? null : "is full or read-only",
            server.TakesNewShares ? null : Uncertified,
            Failure is null ? null : $"failed: {Failure}",
        ];
        return $"{server} {string.Join("; ", facts.OfType<string>().DefaultIfEmpty("was not needed"))}";

        static string? List(string verb, HashSet<int> shares) => shares.Count == 0 ? null : $"{verb} share {string.Join(", ", shares.Order())}";
    }
}
