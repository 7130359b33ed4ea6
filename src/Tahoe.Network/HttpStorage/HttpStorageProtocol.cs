using Tahoe.Core.Announcements;
using Tahoe.Network.Connections;
using Tahoe.Network.Servers;

namespace Tahoe.Network.HttpStorage;

/// <summary>Reaches a server through the NURLs that it announces.</summary>
public sealed class HttpStorageProtocol(IDialer dialer, TimeProvider clock) : IStorageProtocol
{
    public string? FindObstacle(StorageAnnouncement server) =>
        server.Nurls.Count == 0 ? "it announces only a FURL, and no NURL for the HTTP storage protocol"
        : !server.Nurls.Any(nurl => dialer.Supports(nurl.Hint)) ? "none of its NURLs is of a kind that this node can dial"
        : null;

    public IReadOnlyList<IStorageLink> CreateLinks(StorageAnnouncement server) =>
        [.. server.Nurls.Where(nurl => dialer.Supports(nurl.Hint)).Select(nurl => new HttpStorageClient(nurl, server.IsStatic ? null : server.Furl!.TubId, dialer, clock))];
}
