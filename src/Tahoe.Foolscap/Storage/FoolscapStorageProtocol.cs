using Tahoe.Core.Announcements;
using Tahoe.Foolscap.Tubs;
using Tahoe.Network.Servers;

namespace Tahoe.Foolscap.Storage;

/// <summary>Reaches a server through the FURL that it announces.</summary>
public sealed class FoolscapStorageProtocol(FoolscapDialer dialer) : IStorageProtocol
{
    public string? FindObstacle(StorageAnnouncement server) =>
        server.Furl is { } furl && dialer.CanReach(furl) ? null : "its FURL has no hint of a kind that this node can dial";

    /// <summary>One link, which tries all the hints: an upload belongs to its connection.</summary>
    public IReadOnlyList<IStorageLink> CreateLinks(StorageAnnouncement server) => [new FoolscapStorageLink(server.Furl!, dialer)];
}
