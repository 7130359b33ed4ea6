namespace Tahoe.Grid.Tests.Release;

/// <summary>An introducer and two servers, of which the second speaks only Foolscap.</summary>
public sealed class IntroducedGrid : IAsyncLifetime
{
    internal TestGrid Grid { get; } = new();

    internal TestNode Introducer { get; private set; } = null!;

    internal TestNode[] Servers { get; private set; } = [];

    public async ValueTask InitializeAsync()
    {
        Introducer = await Grid.StartIntroducerAsync();
        Servers = await Task.WhenAll(StartAsync(forcesFoolscap: false), StartAsync(forcesFoolscap: true));

        async Task<TestNode> StartAsync(bool forcesFoolscap) =>
            await (await Grid.CreateServerAsync(Introducer)).Configure("storage", "force_foolscap", forcesFoolscap).StartAsync();
    }

    public ValueTask DisposeAsync() => Grid.DisposeAsync();
}

[CollectionDefinition(nameof(IntroducedGrid))]
public sealed class SharingIntroducedGrid : ICollectionFixture<IntroducedGrid>;
