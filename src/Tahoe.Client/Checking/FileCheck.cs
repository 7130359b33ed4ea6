using Tahoe.Client.Reading;
using Tahoe.Core.Mutable;

namespace Tahoe.Client.Checking;

/// <summary>Checks and repairs one file of one kind.</summary>
internal abstract class FileCheck
{
    private const int SharesVerifiedAtOnce = 16;

    /// <summary>Why this cap or this state of the file rules out a repair.</summary>
    public virtual string? Obstacle => null;

    public abstract Task<CheckResult> InspectAsync(CancellationToken cancellation);

    /// <summary>Acts on the last inspection.</summary>
    public abstract Task RepairAsync(CancellationToken cancellation);

    public virtual bool NeedsRepair(CheckResult result) => result.ShareFaults.Any();

    protected static Task VerifyAllAsync<TShare>(IEnumerable<TShare> shares, Func<TShare, Task> verify, CancellationToken cancellation) => Parallel.ForEachAsync(
        shares, new ParallelOptions { MaxDegreeOfParallelism = SharesVerifiedAtOnce, CancellationToken = cancellation }, async (share, _) => await verify(share));

    protected static ShareCheck Judge(RemoteShare share, MutableVersion? version = null, MutableVersion? counted = null) =>
        share.Damage is { } damage ? new(share.Number, version, ShareHealth.Corrupt, damage)
        : share.Strikes > 0 ? new(share.Number, version, ShareHealth.Unread, share.LastProblem)
        : new(share.Number, version, version == counted ? ShareHealth.Good : ShareHealth.OtherVersion, null);
}
