namespace Tahoe.Grid.Tests.Harness;

/// <summary>A base class that gives each test an empty grid of its own.</summary>
public abstract class GridTest : IAsyncDisposable
{
    internal TestGrid Grid { get; } = new();

    public ValueTask DisposeAsync()
    {
        GC.SuppressFinalize(this);
        return Grid.DisposeAsync();
    }
}
