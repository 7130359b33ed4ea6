using Tahoe.Core.Announcements;
using Tahoe.Core.Shares;
using Tahoe.Network.Connections;

namespace Tahoe.Network.Servers;

/// <summary>A known server, usable or not, as a status page shows it.</summary>
/// <param name="Version">Its latest version reply, with its available space, if it has ever answered.</param>
public sealed record ServerStatus(StorageAnnouncement Announcement, ConnectionStatus Connection, ServerVersion? Version);
