using Tahoe.Core.Grid;
using Tahoe.Core.Mutable;

namespace Tahoe.Client.Checking;

public enum ShareHealth
{
    Good,

    /// <summary>Sound, but of another version than the one that the check counts.</summary>
    OtherVersion,

    /// <summary>It failed our checks or its server's own.</summary>
    Corrupt,

    /// <summary>Listed, but it could not be read to the end, so nothing is known of it.</summary>
    Unread,
}

/// <param name="Version">Of a mutable share whose signature is good.</param>
/// <param name="Problem">Why it is corrupt or unread.</param>
public sealed record ShareCheck(int Number, MutableVersion? Version, ShareHealth Health, string? Problem)
{
    /// <summary>Its key in Python Tahoe's <c>sharemap</c>: the number, after the version if there is one.</summary>
    public string Name => Version is null ? $"{Number}" : $"{Version}-sh{Number}";
}

/// <summary>What one server holds of a file.</summary>
/// <param name="Failure">Why it did not say. Its shares are then unknown, not absent.</param>
/// <param name="LeaseFailure">Why the lease on its shares was not renewed, if that was asked for.</param>
public sealed record ServerCheck(GridServer Server, IReadOnlyList<ShareCheck> Shares, string? Failure, string? LeaseFailure = null);
