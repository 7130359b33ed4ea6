namespace Tahoe.Core.Shares;

/// <summary>The storage indexes that a node's operator prohibits. A node's server and its gateway share one list.</summary>
public interface IBlacklist
{
    /// <summary>Cheap enough for every request, and sees every change made before the call. A prohibited index is logged.</summary>
    /// <returns>The operator's reason, or null if the index is allowed.</returns>
    string? ReasonFor(StorageIndex index);
}
