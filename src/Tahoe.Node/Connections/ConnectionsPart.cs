using Tahoe.Foolscap.Storage;
using Tahoe.Foolscap.Tubs;
using Tahoe.Network.HttpStorage;
using Tahoe.Network.Servers;
using Tahoe.Node.Running;

namespace Tahoe.Node.Connections;

/// <summary>Has a node speak Foolscap. It provides the <see cref="FoolscapDialer"/> and the <see cref="FoolscapListener"/>.</summary>
internal static class ConnectionsPart
{
    /// <summary>Comes before every part that dials or offers anything.</summary>
    public static Task AddAsync(NodeContext node, CancellationToken cancellation)
    {
        var options = ConnectionSettings.Foolscap(node.Configuration);
        if (options.Disconnect <= options.KeepAlive)
        {
            node.Warn(ConnectionSettings.DisconnectSeconds, "is no longer than timeout.keepalive, so idle connections will be dropped.");
        }

        node.Provide(new FoolscapDialer(node.Dialer, options, node.Clock, node.Logs));
        var listener = node.Provide(node.Lifetime.OwnDisposable(new FoolscapListener(node.Certificate, options, node.Clock, node.Logs)));
        node.Tub = node.Tub with { OtherProtocol = listener.ServeAsync };
        return Task.CompletedTask;
    }

    /// <summary>Comes after every part that decides what a storage swissnum opens, so that both protocols agree on it.</summary>
    public static Task OfferStorageAsync(NodeContext node, CancellationToken cancellation)
    {
        if (node.Tub.Storage is { } open)
        {
            node.Find<FoolscapListener>()!.OfferStorage(open);
            node.Tub = node.Tub with { Storage = node.Configuration.Get(ConnectionSettings.ServerForcesFoolscap) ? null : open };
        }

        return Task.CompletedTask;
    }

    /// <summary>The ways to a storage server, in order of preference.</summary>
    public static IReadOnlyList<IStorageProtocol> StorageProtocols(NodeContext node)
    {
        var foolscap = new FoolscapStorageProtocol(node.Find<FoolscapDialer>()!);
        return node.Configuration.Get(ConnectionSettings.ClientForcesFoolscap) ? [foolscap] : [new HttpStorageProtocol(node.Dialer, node.Clock), foolscap];
    }
}
