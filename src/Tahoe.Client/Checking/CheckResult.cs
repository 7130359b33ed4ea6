using Tahoe.Client.Placement;
using Tahoe.Core.Grid;
using Tahoe.Core.Mutable;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Checking;

/// <summary>The state of one file. Share counts are of <see cref="Version"/>, if it is mutable.</summary>
public sealed record CheckResult
{
    internal CheckResult()
    {
    }

    /// <summary>Null for a literal file, which has no shares and is always healthy.</summary>
    public StorageIndex? Index { get; internal init; }

    public int Needed { get; internal init; }

    public int Total { get; internal init; }

    /// <summary>Of a mutable file, the newest recoverable version, or failing that the newest.</summary>
    public MutableVersion? Version { get; internal init; }

    public int RecoverableVersions { get; internal init; }

    public int UnrecoverableVersions { get; internal init; }

    /// <summary>Every connected server, in the file's server order.</summary>
    public IReadOnlyList<ServerCheck> Servers { get; internal init; } = [];

    public bool IsRecoverable => RecoverableVersions > 0;

    /// <summary>All N shares are good, there is no other version, and every lease that was asked for was renewed.</summary>
    public bool IsHealthy => !Faults.Any();

    /// <summary>Different ones.</summary>
    public int GoodShares => Spread.Shares;

    /// <summary>Servers that can each be paired with a different good share.</summary>
    public int Happiness => Spread.Happiness;

    public int GoodHosts => SharesThatAre(ShareHealth.Good).DistinctBy(each => each.Server.Id).Count();

    /// <summary>One line, which starts with the word that Python Tahoe uses for that kind of file.</summary>
    public string Summary => IsHealthy ? "Healthy" : $"{(IsMutable ? "Unhealthy" : "Not Healthy")}: {string.Join("; ", Faults)}";

    /// <summary>A line for each version, and for each thing that went wrong on a server.</summary>
    public IEnumerable<string> Report =>
    [
        .. ShareMap.Where(each => each.Share.Version is not null).CountBy(each => each.Share.Version!)
            .OrderByDescending(version => version.Key, MutableVersion.Order)
            .Select(version => $"Version {version.Key}: {version.Value} shares"),
        .. Servers.Where(server => server.Failure is not null).Select(server => $"{server.Server} did not answer: {server.Failure}"),
        .. Servers.Where(server => server.LeaseFailure is not null).Select(server => $"{server.Server} did not renew the lease: {server.LeaseFailure}"),
        .. SharesThatAre(ShareHealth.Corrupt).Select(each => $"Share {each.Share.Number} on {each.Server} is corrupt: {each.Share.Problem}"),
        .. SharesThatAre(ShareHealth.Unread).Select(each => $"Share {each.Share.Number} on {each.Server} could not be read: {each.Share.Problem}"),
    ];

    /// <summary>The sound shares of every version, as Python Tahoe's <c>sharemap</c> lists them.</summary>
    public IEnumerable<(GridServer Server, ShareCheck Share)> ShareMap => SharesThatAre(ShareHealth.Good).Concat(SharesThatAre(ShareHealth.OtherVersion));

    internal bool IsMutable { get; init; }

    /// <summary>A newer version that may be whole on servers out of reach.</summary>
    internal MutableVersion? Hidden { get; init; }

    /// <summary>What a repair is meant to put right.</summary>
    internal IEnumerable<string> ShareFaults => new[]
    {
        IsMutable && UnrecoverableVersions > 0 ? "some versions are unrecoverable" : null,
        IsMutable && !IsRecoverable ? "no versions are recoverable" : null,
        RecoverableVersions > 1 ? "multiple versions are recoverable" : null,
        GoodShares < Total && (IsRecoverable || !IsMutable) ? $"{GoodShares} shares (enc {Needed}-of-{Total})" : null,
        IsRecoverable && Hidden is not null ? $"the newer version {Hidden} is out of reach" : null,
    }.OfType<string>();

    private IEnumerable<string> Faults => ShareFaults
        .Concat(Servers.Where(server => server.LeaseFailure is not null).Select(server => $"the lease was not renewed on {server.Server}"));

    private Spread Spread => Spread.Of(SharesThatAre(ShareHealth.Good).Select(each => (each.Server.Id, each.Share.Number)));

    public IEnumerable<(GridServer Server, ShareCheck Share)> SharesThatAre(ShareHealth health) =>
        from server in Servers from share in server.Shares where share.Health == health select (server.Server, share);
}
