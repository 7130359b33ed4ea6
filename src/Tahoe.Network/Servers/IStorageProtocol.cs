using Tahoe.Core.Announcements;
using Tahoe.Core.Shares;

namespace Tahoe.Network.Servers;

/// <summary>One of the protocols through which a <see cref="ServerPool"/> reaches servers.</summary>
public interface IStorageProtocol
{
    /// <returns>Why this protocol cannot reach the server, or null if it can try.</returns>
    string? FindObstacle(StorageAnnouncement server);

    /// <summary>Makes a link for each of the server's addresses, without connecting yet.</summary>
    IReadOnlyList<IStorageLink> CreateLinks(StorageAnnouncement server);
}

/// <summary>A server at one address. It connects when called, also after a loss, and prints as that address without its secret.</summary>
public interface IStorageLink : IStorageServer, IDisposable
{
    /// <summary>A connection failed or timed out, so the server may be gone.</summary>
    event EventHandler? Faulted;
}
