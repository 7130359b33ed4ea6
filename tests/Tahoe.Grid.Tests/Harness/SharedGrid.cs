namespace Tahoe.Grid.Tests.Harness;

/// <summary>A class fixture: two servers and a 2-of-4 gateway, for tests that stop no node.</summary>
public sealed class SharedGrid : IAsyncLifetime
{
    internal TestGrid Grid { get; } = new();

    internal TestNode[] Servers { get; private set; } = [];

    internal TestNode Client { get; private set; } = null!;

    public async ValueTask InitializeAsync() => Client = await Grid.StartClientAsync(Servers = await Grid.StartServersAsync(2));

    public ValueTask DisposeAsync() => Grid.DisposeAsync();
}
