namespace Tahoe.Core.Grid;

/// <summary>Where a client learns its servers.</summary>
public interface IGridServers
{
    /// <summary>A snapshot of the servers that answered when last asked. None is in it twice.</summary>
    IReadOnlyList<GridServer> Connected { get; }

    /// <summary>Waits, for a few seconds at most, while the first connections after start-up are still being made.</summary>
    ValueTask WaitUntilSettledAsync(CancellationToken cancellation) => ValueTask.CompletedTask;
}
