using Tahoe.Core.Shares;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage.Expiry;

/// <summary>When a lease has expired, and whether anything follows from that.</summary>
public sealed record ExpiryPolicy
{
    /// <summary>Deletes shares whose leases have all expired. Forecasts are the same either way.</summary>
    public bool Enabled { get; init; }

    /// <summary>How long a lease lasts after its last renewal.</summary>
    public TimeSpan LeaseDuration { get; init; } = Lease.Duration;

    /// <summary>If set, the duration plays no part: a lease has expired if it was last renewed before this.</summary>
    public DateTimeOffset? Cutoff { get; init; }

    public bool Immutable { get; init; } = true;

    public bool Mutable { get; init; } = true;

    internal TimeSpan LongestLease => LeaseDuration > Lease.Duration ? LeaseDuration : Lease.Duration;

    internal bool Covers(ShareKind kind) => kind == ShareKind.Mutable ? Mutable : Immutable;

    /// <summary>A lease has expired if its nominal end lies before this. Every lease is stored with the same length, so one index serves all modes.</summary>
    internal long Threshold(DateTimeOffset now) =>
        (Cutoff?.ToUnixTimeSeconds() ?? (now.ToUnixTimeSeconds() - (long)LeaseDuration.TotalSeconds)) + (long)Lease.Duration.TotalSeconds;
}

/// <summary>What expiry has done since the database was made.</summary>
/// <param name="Problem">Why the last pass failed, if it did. It is tried again.</param>
public sealed record ExpiryProgress(DateTimeOffset? FinishedAt = null, long DeletedShares = 0, long DeletedBytes = 0, string? Problem = null);

/// <summary>A share on which a lease has expired.</summary>
/// <param name="LastRenewed">The latest renewal of any of its leases.</param>
public sealed record ExpiringShare(ShareId Share, ShareKind Kind, long Size, DateTimeOffset LastRenewed);
