using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Tahoe.Client;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Core.Authority;
using Tahoe.Network.Connections;

namespace Tahoe.Library;

/// <summary>Where a grid is, and how to use it. It needs an introducer or a server, and may have both.</summary>
public sealed record ConnectionOptions
{
    public required ClientOptions Client { get; init; }

    public IReadOnlyList<Furl> Introducers { get; init; } = [];

    /// <summary>Usually from <see cref="ServersYaml.Parse(string)"/>. Each overrides what is announced under its id.</summary>
    public IReadOnlyList<StorageAnnouncement> Servers { get; init; } = [];

    /// <summary>Connecting waits until so many servers have answered.</summary>
    public int MinServers { get; init; } = 1;

    /// <summary>How long connecting waits for <see cref="MinServers"/>.</summary>
    public TimeSpan ConnectTimeout { get; init; } = TimeSpan.FromMinutes(1);

    /// <summary>If there are any, only servers that one of them has certified take new shares.</summary>
    public IReadOnlyCollection<NodePublicKey> GridManagers { get; init; } = [];

    /// <summary>Is shown to every server that has accounts. It needs <see cref="CardKey"/>.</summary>
    public MembershipCard? Card { get; init; }

    /// <summary>The private key to which <see cref="Card"/> was issued.</summary>
    public NodeKey? CardKey { get; init; }

    /// <summary>Opens every connection. A <see cref="Socks5Dialer"/> sends them all through Tor.</summary>
    public IDialer Dialer { get; init; } = new TcpDialer();

    public TimeProvider Clock { get; init; } = TimeProvider.System;

    public ILoggerFactory Logs { get; init; } = NullLoggerFactory.Instance;
}
