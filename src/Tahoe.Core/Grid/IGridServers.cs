namespace Tahoe.Core.Grid;

/// <summary>Where a client learns its servers.</summary>
public interface IGridServers
{
    /// <summary>A snapshot of the servers that answered when last asked. Ids are unique in it.</summary>
    IReadOnlyList<GridServer> Connected { get; }
}
