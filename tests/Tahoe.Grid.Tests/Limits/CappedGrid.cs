using System.Text.Json;
using Microsoft.Extensions.Logging.Abstractions;
using Tahoe.Core.Announcements;
using Tahoe.Core.Shares;
using Tahoe.Foolscap.Storage;
using Tahoe.Network.Connections;
using Tahoe.Network.Servers;

namespace Tahoe.Grid.Tests.Limits;

[CollectionDefinition(nameof(CappedGrid))]
public sealed class CappedGridUsers : ICollectionFixture<CappedGrid>;

/// <summary>A server and a gateway, each with a heap of 256 MiB.</summary>
public sealed class CappedGrid : IAsyncLifetime
{
    internal TestGrid Grid { get; } = new();

    internal TestNode Server { get; private set; } = null!;

    internal TestNode Gateway { get; private set; } = null!;

    public async ValueTask InitializeAsync()
    {
        Server = await StartAsync((await Grid.CreateServerAsync()).Configure("node", "log.level", "info"));
        Gateway = await (await StartAsync((await Grid.CreateClientAsync()).UseServers(Server))).ConnectedAsync(1);

        static Task<TestNode> StartAsync(TestNode node)
        {
            node.Environment["DOTNET_GCHeapHardLimit"] = "0x10000000";
            return node.StartAsync();
        }
    }

    public ValueTask DisposeAsync() => Grid.DisposeAsync();

    internal static ShareId NewShare() => new(StorageIndex.FromBytes(Guid.NewGuid().ToByteArray()), 0);

    internal async Task<IStorageLink> ConnectAsync(bool foolscap)
    {
        var entry = new StorageAnnouncement("server", JsonElement.Parse($$"""{"anonymous-storage-FURL": "{{Server.Read("private/storage.furl")}}"}"""));
        var link = foolscap
            ? new FoolscapStorageProtocol(new(new TcpDialer(), new(), TimeProvider.System, NullLoggerFactory.Instance)).CreateLinks(entry)[0]
            : Server.ConnectStorage();
        await link.GetVersionAsync(Wait.Cancellation);
        return link;
    }

    /// <summary>Both nodes still store and fetch files, and neither has run out of memory.</summary>
    internal async Task RequireWellAsync()
    {
        byte[] content = [.. Guid.NewGuid().ToByteArray(), .. Sample.Bytes(300_000)];
        foreach (var query in new[] { "", "?format=MDMF" })
        {
            Assert.Equal(content, await Gateway.GetAsync(await Gateway.PutAsync(content, query)));
        }

        Assert.All([Server.Process, Gateway.Process], process => Assert.DoesNotContain("OutOfMemory", process.Output + process.Errors));
    }
}
